import { Problem } from '../../problem.ts';

/** The `type` of the problem, by which front ends tell refusals apart. */
export type RefusalType =
  | 'invalid_request'
  | 'authentication_required'
  | 'challenge_invalid'
  | 'attestation_invalid'
  | 'assertion_invalid'
  | 'database_error'
  | 'store_failed'
  | 'authentication_failed';

export class Refusal extends Problem {
  constructor(status: number, type: RefusalType, title: string, detail?: string) {
    super(status, detail);
    Object.assign(this.mapping, { type, title });
  }
}
