import type { Call } from '../../call.ts';
import type { AppContext, Feature, Step } from '../../feature.ts';
import type { Endpoint } from '../../manifest.ts';
import { parameterIndex } from '../../pipeline/placeholders.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    encryption?: Record<string, never>;
  }

  interface EndpointFeatures {
    /** Parameters, by name. */
    encrypt?: string[];
    /** For each result, the indexes of its columns. */
    decrypt?: number[][];
  }
}

/** Part of the stored format: another purpose is another key. */
const PURPOSE = 'data';
/** How our own ciphertext starts, and how that of ASP.NET Data Protection does. */
const CIPHERTEXT = /^(eyJhbGciOiJkaXIi|CfDJ8)/;

/** `@encrypt` and `@decrypt`. */
export const encryption: Feature = (app) => ({
  name: 'encryption',

  steps(endpoint) {
    const { encrypt, decrypt } = endpoint.features;
    if (!encrypt && !decrypt) return undefined;

    const keys = app.port('keys');
    const indexes = (encrypt ?? []).map((name) => parameterIndex(endpoint.parameters, name));
    const transformRows = decrypt && rowDecrypter(app, endpoint, decrypt);

    const prepare: Step = async (call, next) => {
      for (const index of indexes) {
        const value = call.values[index];
        if (typeof value === 'string') call.values[index] = await keys.encrypt(PURPOSE, value);
      }
      if (transformRows) call.transformRows = transformRows;
      return next(call);
    };
    return { prepare };
  },
});

/** What does not decrypt is sent as it is, so a column may hold plain text from before it was encrypted. */
function rowDecrypter(app: AppContext, { source }: Endpoint, columns: number[][]): Call['transformRows'] {
  const keys = app.port('keys');

  return async (rows, statement) => {
    let failures = 0;
    for (const row of rows) {
      for (const column of columns[statement] ?? []) {
        const stored = row[column];
        if (!stored || !CIPHERTEXT.test(stored)) continue;

        const text = await keys.decrypt(PURPOSE, stored);
        if (text === undefined) failures++;
        else row[column] = text;
      }
    }

    if (failures > 0) {
      app.log.warn('Values did not decrypt under PGFRONT_SECRET, and were sent as they are stored.', {
        source: source.label,
        count: failures,
      });
    }
  };
}
