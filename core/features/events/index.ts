import type { AppContext, Feature, FeatureRoute } from '../../feature.ts';
import type { EventSettings } from './manifest.ts';
import { memoryBus } from './memory-bus.ts';
import { Outbox } from './outbox.ts';
import type { Events } from './port.ts';
import { publishStep, unpublishedStep } from './publish.ts';
import { Subscribers } from './subscribe.ts';

export function eventSettingsOf({ manifest }: AppContext): EventSettings {
  if (!manifest.features.events) throw new Error('The manifest has no events.');
  return manifest.features.events;
}

/** Its bus is in memory, unless a feature after it provides another. */
export const events: Feature = (app) => {
  const settings = eventSettingsOf(app);
  const subscribers = new Subscribers(app, settings);
  let shared: Outbox | undefined;

  function outboxForRequest(): Outbox | undefined {
    if (!settings.bus) return undefined;
    // On Workers, what one request has begun to send stops when that request ends.
    if (app.platform.target === 'workers' || !shared) shared = new Outbox(app.port('bus'), settings.limits);
    return shared;
  }

  const send: Events['send'] = async (to, data) => {
    if (to.length > 0) await outboxForRequest()?.add({ data, to });
  };

  const paths = new Set(app.manifest.endpoints.flatMap(({ features }) => features.events?.streamPath ?? []));
  const routes = Array.from(
    paths,
    (path): FeatureRoute => ({ method: 'GET', path, handle: (exchange) => subscribers.subscribe(exchange) }),
  );

  return {
    name: 'events',
    routes,
    ports: { bus: memoryBus, ...(settings.bus && { events: () => ({ send }) }) },

    steps({ features }) {
      const publisher = features.events?.publishes;
      if (publisher) return { observe: publishStep(app, settings, publisher, outboxForRequest) };
      return settings.warnsAt && { prepare: unpublishedStep(app, settings.warnsAt) };
    },

    drain: () => subscribers.endAll(),
  };
};
