// Cuts JSON into the texts of its members, so that no number is rounded on its way to PostgreSQL.

/** Its message continues a sentence about the text: "The request body is not valid JSON". */
export class JsonError extends Error {
  override readonly name = 'JsonError';
}

const QUOTE = 34;
const BACKSLASH = 92;
const COMMA = 44;
const COLON = 58;

/** Checks the text, and gives the members of its object. Of a repeated key, the last one counts. */
export function scanObject(text: string, maxDepth: number): Map<string, string> {
  const parts = checkJson(text, maxDepth);
  if (!text.trimStart().startsWith('{')) throw new JsonError('is not a JSON object');
  return pairUp(parts);
}

/** Checks any JSON text, and gives the parts between its outermost brackets. */
export function checkJson(text: string, maxDepth: number): string[] {
  // Cutting comes first, so that nothing is built from a text that nests too deeply.
  const parts = cut(text, maxDepth);
  if (!isJson(text)) throw new JsonError('is not valid JSON');
  return parts;
}

/** The members of a text that is known to be a JSON object. */
export function membersOf(text: string): Map<string, string> {
  return pairUp(cut(text, Number.POSITIVE_INFINITY));
}

/** The elements of a text that is known to be a JSON array. */
export function elementsOf(text: string): string[] {
  return cut(text, Number.POSITIVE_INFINITY);
}

/** The value of a text that is known to be a JSON string. */
export function stringOf(text: string): string {
  return text.includes('\\') ? JSON.parse(text) : text.slice(1, -1);
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function pairUp(parts: string[]): Map<string, string> {
  const members = new Map<string, string>();
  for (let index = 0; index < parts.length; index += 2) {
    members.set(stringOf(parts[index] ?? '""'), parts[index + 1] ?? 'null');
  }
  return members;
}

/** The texts between the commas and colons of the outermost brackets. */
function cut(text: string, maxDepth: number): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 0;

  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    // Setting this bit turns a square bracket into the curly one.
    const bracket = code | 32;

    if (code === QUOTE) {
      index = closingQuote(text, index);
    } else if (bracket === 123) {
      if (++depth > maxDepth) throw new JsonError(`nests deeper than ${maxDepth} levels`);
      if (depth === 1) start = index + 1;
    } else if (bracket === 125 ? --depth === 0 : depth === 1 && (code === COMMA || code === COLON)) {
      const part = text.slice(start, index).trim();
      if (part) parts.push(part);
      start = index + 1;
    }
  }
  return parts;
}

function closingQuote(text: string, opening: number): number {
  for (let index = text.indexOf('"', opening + 1); index >= 0; index = text.indexOf('"', index + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(index - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return index;
  }
  return text.length;
}
