import type { Feature, Step } from '../../feature.ts';
import { parameterIndex } from '../../pipeline/placeholders.ts';
import { hashPassword } from './hash.ts';

export { hashPassword, verifyPassword } from './hash.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    passwordHashes?: Record<string, never>;
  }

  interface EndpointFeatures {
    /** Parameters by name: each gets the hash of another's value, or of its own. */
    passwordHashes?: { parameter: string; of: string }[];
  }
}

/** `@param x is hash of y`. It comes after validation, which must see the password itself. */
export const passwordHashes: Feature = () => ({
  name: 'passwordHashes',

  steps({ features, parameters }) {
    const pairs = features.passwordHashes?.map(({ parameter, of }) => ({
      target: parameterIndex(parameters, parameter),
      source: parameterIndex(parameters, of),
    }));
    if (!pairs) return undefined;

    const prepare: Step = async (call, next) => {
      const sent = [...call.values];
      for (const { target, source } of pairs) {
        const password = sent[source];
        call.values[target] = password ? await hashPassword(password) : null;
      }
      return next(call);
    };
    return { prepare };
  },
});
