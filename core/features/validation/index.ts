import type { Feature } from '../../feature.ts';
import { reply, TEXT_TYPE } from '../../reply.ts';

export interface Check {
  parameter: number;
  test:
    | { kind: 'not-null' | 'not-empty' | 'required' }
    | { kind: 'min-length' | 'max-length'; length: number }
    | { kind: 'pattern'; source: string; flags: string };
  status: number;
  message: string;
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    validation?: true;
  }
  interface EndpointFeatures {
    validation?: Check[];
  }
}

/** A parameter that is left to its SQL default is not checked. The answer is plain text, as in NpgsqlRest. */
export const validation: Feature = () => ({
  name: 'validation',

  steps({ features }) {
    const checks = features.validation?.map((check) => ({ ...check, passes: predicate(check.test) }));
    if (!checks) return undefined;

    return {
      async validate(call, next) {
        const failed = checks.find(({ parameter, passes }) => {
          const value = call.values[parameter];
          return value !== undefined && !passes(value);
        });
        return failed ? reply(failed.status, TEXT_TYPE, failed.message) : next(call);
      },
    };
  },
});

function predicate(test: Check['test']): (value: string | null) => boolean {
  switch (test.kind) {
    case 'not-null':
      return (value) => value !== null;
    case 'not-empty':
      return (value) => value !== '';
    case 'required':
      return (value) => Boolean(value);
    case 'min-length':
      return (value) => (value ?? '').length >= test.length;
    case 'max-length':
      return (value) => (value ?? '').length <= test.length;
    case 'pattern': {
      const pattern = new RegExp(test.source, test.flags);
      return (value) => Boolean(value) && pattern.test(value ?? '');
    }
  }
}
