// `eventstream`: sends one event to open streams, on whichever instance they are.

import type { AppContext } from '../../../feature.ts';
import type {} from '../../events/port.ts';
import type { Service } from '../service.ts';

export function eventStreamService(app: AppContext): Service {
  return {
    payloadKey: 'payload',

    prepare(data) {
      data.only('es_id', 'es_list', 'payload', 'api_call');
      const events = app.findPort('events') ?? data.fail('payload', 'cannot be sent: no endpoint has @sse');
      const payload = data.content('payload') ?? data.fail('payload', 'is missing');

      const one = data.text('es_id');
      const ids = new Set([...(one ? [one] : []), ...data.texts('es_list')]);
      if (!one && !data.members.has('es_list')) data.fail('es_id', 'is missing, and so is es_list');

      return async () => {
        if (ids.size > 0) await events.send([...ids], payload);
        return undefined;
      };
    },
  };
}
