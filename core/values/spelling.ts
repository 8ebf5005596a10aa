// A request may spell a value in any way that PostgreSQL reads.

/** Of text that is a boolean: `yes`, `On`, `1`. */
export function isTrue(text: string): boolean {
  return /^\s*(t|y|on|1)/i.test(text);
}

/** Without spaces, a plus sign and leading zeros. */
export function plainNumber(text: string): string {
  return text.trim().replace(/^\+?(-?)0*(?=\d)/, '$1');
}
