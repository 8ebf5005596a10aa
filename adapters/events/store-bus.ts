import type { AppContext, FeatureHooks } from '../../core/feature.ts';
import { eventSettingsOf } from '../../core/features/events/index.ts';
import type { Bus } from '../../core/features/events/port.ts';
import { keepListening, type OpenLink } from './reconnect.ts';

/** The bus over Redis's PUBLISH. Plain Redis and Upstash differ only in how they are listened to. */
export function storeBus(app: AppContext, linkTo: (channel: string) => OpenLink): FeatureHooks {
  function bus(): Bus {
    const redis = app.port('redis');
    const channel = redis.prefix + eventSettingsOf(app).bus?.channel;

    return {
      publish: async (message) => void (await redis.send(['PUBLISH', channel, message])),
      subscribe: (listener) => keepListening(linkTo(channel), listener, app.log, 'the store'),
    };
  }
  return { ports: { bus } };
}
