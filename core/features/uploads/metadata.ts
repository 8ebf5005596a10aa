import { jsonString } from '../../values/write-json.ts';

export type Status =
  | 'Ok'
  | 'Empty'
  | 'ProbablyBinary'
  | 'InvalidImage'
  | 'InvalidFormat'
  | 'NoNewLines'
  | 'InvalidMimeType'
  | 'InvalidFileName'
  | 'Ignored';

/** Why a handler will not take a file. The request goes on, and the routine reads this in the metadata. */
export class Refusal {
  readonly status: Status;
  readonly message: string | undefined;

  constructor(status: Status, message?: string) {
    this.status = status;
    this.message = message;
  }
}

/** Members of a JSON object, in order. `json` is text that is JSON already, and an undefined member is left out. */
export type Fields = Record<string, string | number | boolean | null | undefined | { json: string }>;

export const SUCCESS: Fields = { success: true, status: 'Ok' };

export function writeFields(fields: Fields): string {
  const members = Object.entries(fields).flatMap(([key, value]) => {
    if (value === undefined) return [];
    if (typeof value === 'string') return `${jsonString(key)}:${jsonString(value)}`;
    return `${jsonString(key)}:${value && typeof value === 'object' ? value.json : value}`;
  });
  return `{${members.join(',')}}`;
}
