// From the bytes of a text file to its text, in whatever encoding a spreadsheet or an editor saved it.

import { concatBytes } from '../../../values/bytes.ts';

export interface Decoded {
  text: string;
  /** Why the text stops short of the bytes. */
  fault?: string;
}

const SAMPLE_BYTES = 512;
const SAVE_AGAIN = 'Save the file as UTF-8.';

// Other code pages, read as Windows-1252, give codes that it lacks, long runs of accents, or signs inside words.
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}|\p{L}[‚ƒ„†‡ˆ‰‹˜›¡-¬¯±³µ¶¸¹¼-¿÷]\p{Ll}|\p{Ll}[ŠŒŽŸÀ-ÖØ-Þ]/u;

/** By its byte-order mark, or by the zero beside each ASCII character. */
export function utf16Of(head: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second, third, fourth] = head;
  // UTF-32 begins with the same mark.
  if (first === 0xff && second === 0xfe) return third === 0 && fourth === 0 ? undefined : 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';

  const sample = head.subarray(0, SAMPLE_BYTES);
  const zeros = (parity: number) => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) <= Math.max(1, sample.length / 4) || Math.min(even, odd) > sample.length / 32)
    return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** The standard name of an encoding, or nothing when this runtime does not know it. */
export function encodingNamed(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** A mark in the file decides, then `declared`. Otherwise it is UTF-8 if its first accent is, and else Windows-1252. */
export class FileDecoder {
  /** Nothing marks the file as Windows-1252, and it is read as that. */
  guessed = false;

  #decoder: TextDecoder;
  #decided: boolean;
  #held: Uint8Array = new Uint8Array();

  constructor(head: Uint8Array, declared: string | undefined) {
    const marked = head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf ? 'utf-8' : utf16Of(head);
    this.#decoder = new TextDecoder(marked ?? declared ?? 'utf-8', { fatal: true });
    this.#decided = (marked ?? declared) !== undefined;
  }

  /** Without a chunk, the file has ended. */
  decode(chunk?: Uint8Array): Decoded {
    const bytes = this.#wholeCharacters(chunk);
    if (this.guessed) return this.#asWestern(bytes);

    try {
      const text = this.#decoder.decode(bytes, { stream: chunk !== undefined });
      this.#decided ||= text.length !== bytes.length;
      return { text };
    } catch {
      const { encoding } = this.#decoder;
      const lossy = new TextDecoder(encoding).decode(bytes);
      const text = lossy.split('\uFFFD', 1)[0] ?? '';
      if (this.#decided || /\P{ASCII}/u.test(text))
        return { text, fault: `This is not valid ${encoding.toUpperCase()}. ${SAVE_AGAIN}` };

      this.guessed = true;
      this.#decoder = new TextDecoder('windows-1252');
      return this.#asWestern(bytes);
    }
  }

  // Keeps back what follows the last ASCII byte, so that a failed attempt can be repeated in another encoding.
  #wholeCharacters(chunk: Uint8Array | undefined): Uint8Array {
    const bytes = concatBytes(chunk ? [this.#held, chunk] : [this.#held]);
    const cut = chunk ? bytes.findLastIndex((byte) => byte < 0x80) + 1 : bytes.length;
    const end = bytes.length - cut > SAMPLE_BYTES ? bytes.length : cut;
    this.#held = bytes.subarray(end);
    return bytes.subarray(0, end);
  }

  #asWestern(bytes: Uint8Array): Decoded {
    // Without `stream`, some versions of Node read this encoding as Latin-1.
    const text = this.#decoder.decode(bytes, { stream: true });
    const odd = NOT_WESTERN.exec(text);
    if (!odd) return { text };
    return { text: text.slice(0, odd.index), fault: `This is neither UTF-8 nor Windows-1252. ${SAVE_AGAIN}` };
  }
}
