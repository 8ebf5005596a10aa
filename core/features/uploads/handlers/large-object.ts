import type { Statement } from '../../../database.ts';
import { toHex } from '../../../values/bytes.ts';
import { checkContent } from '../checks.ts';
import { SUCCESS } from '../metadata.ts';
import type { Handler } from './handler.ts';

/** Its text is then small enough for V8 to free it young. Larger strings pile up until a full collection. */
const PIECE_BYTES = 32 * 1024;
const BATCH_BYTES = 128 * 1024;
const BATCH_PIECES = 64;

export const largeObjectHandler: Handler = {
  refused: (outcome) => ({ ...outcome, oid: null }),

  async open({ file, options, settings, transaction }) {
    const refusal = checkContent(file, options, settings.imageTypes);
    if (refusal) return refusal;

    const [created] = await transaction.run([
      { text: 'select lo_create($1)', values: [String(options.count('oid'))] },
    ]);
    const oid = created?.rows[0]?.[0] ?? '';
    const batch: Statement[] = [];
    let stored = 0;
    let received = 0;

    async function flush(): Promise<void> {
      stored = received;
      await transaction.run(batch.splice(0));
    }

    return {
      async write(chunk) {
        for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
          const values = [oid, String(received + start), toHex(chunk.subarray(start, start + PIECE_BYTES))];
          batch.push({ text: "select lo_put($1, $2, decode($3, 'hex'))", values });
        }
        received += chunk.length;
        if (received - stored >= BATCH_BYTES || batch.length >= BATCH_PIECES) await flush();
      },
      async end() {
        if (received > stored) await flush();
        return [{ ...SUCCESS, oid: { json: oid } }];
      },
    };
  },
};
