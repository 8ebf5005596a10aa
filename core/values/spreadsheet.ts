// What reading and writing workbooks share.

export const DAY_MS = 86_400_000;

/** A date is a number of days from here. Before March 1900 it is off by one: Excel takes that year for a leap year. */
export const EXCEL_EPOCH_MS = Date.UTC(1899, 11, 30);
export const FIRST_RELIABLE_DAY = 61;

/** 0 is `A`, and 26 is `AA`. */
export function columnLetters(index: number): string {
  const last = String.fromCharCode(65 + (index % 26));
  return index < 26 ? last : columnLetters(Math.floor(index / 26) - 1) + last;
}
