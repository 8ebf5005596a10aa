import { concatBytes, toHex } from '../../../values/bytes.ts';
import { checkContent } from '../checks.ts';
import { SUCCESS } from '../metadata.ts';
import type { Handler } from './handler.ts';

/** A piece that is on its way during a collection stays in memory long after, so larger ones cost many times their size. */
const PIECE_BYTES = 64 * 1024;

export const largeObjectHandler: Handler = {
  refused: (outcome) => ({ ...outcome, oid: null }),

  async open({ file, options, settings, transaction }) {
    const refusal = checkContent(file, options, settings.imageTypes);
    if (refusal) return refusal;

    const [created] = await transaction.run([
      { text: 'select lo_create($1)', values: [String(options.count('oid'))] },
    ]);
    const oid = created?.rows[0]?.[0] ?? '';
    const held: Uint8Array[] = [];
    let stored = 0;
    let received = 0;

    async function flush(): Promise<void> {
      const values = [oid, String(stored), toHex(concatBytes(held.splice(0)))];
      stored = received;
      await transaction.run([{ text: "select lo_put($1, $2, decode($3, 'hex'))", values }]);
    }

    return {
      async write(chunk) {
        held.push(chunk);
        received += chunk.length;
        if (received - stored >= PIECE_BYTES) await flush();
      },
      async end() {
        if (received > stored) await flush();
        return [{ ...SUCCESS, oid: { json: oid } }];
      },
    };
  },
};
