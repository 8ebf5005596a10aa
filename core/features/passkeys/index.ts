import type { Exchange } from '../../exchange.ts';
import type { AppContext, Feature, FeatureRoute } from '../../feature.ts';
import { failureReply } from '../../pipeline/failure.ts';
import { type Reply, setHeader } from '../../reply.ts';
import { isCrossSiteWrite } from '../auth/cross-site.ts';
import { commandCall } from '../external-login/command.ts';
import { limited } from '../rate-limits/port.ts';
import { type Ceremony, type RelyingParty, relyingParty } from './ceremony.ts';
import { signIn, storePasskey } from './complete.ts';
import type { Flow, FlowSettings } from './manifest.ts';
import { creationOptions, requestOptions } from './options.ts';
import { Refusal } from './refusal.ts';
import { readRequest } from './request.ts';

type Handler = (ceremony: Ceremony) => Promise<Reply>;

const FLOWS: [name: Flow, options: Handler, complete: Handler][] = [
  ['register', creationOptions, storePasskey],
  ['add', creationOptions, storePasskey],
  ['login', requestOptions, signIn],
];

/** WebAuthn's ceremonies. Challenges and credentials are kept by SQL, so any instance can serve any request. */
export const passkeys: Feature = (app) => {
  const settings = app.manifest.features.passkeys;
  if (!settings) return {};

  const route = (name: Flow, flow: FlowSettings, path: string, handler: Handler): FeatureRoute => {
    const handle = async (exchange: Exchange) => {
      const call = commandCall(exchange, 'Auth:PasskeyAuth', settings.policy);
      try {
        const party = relyingParty(app, settings, exchange.url);
        await checkCaller(app, exchange, name, party);

        const request = await readRequest(exchange, app.limits);
        const answer = await handler({ app, settings, name, flow, call, party, ...request });
        setHeader(answer, 'cache-control', 'no-store');
        return answer;
      } catch (error) {
        return failureReply(app, error, exchange, call.endpoint);
      }
    };
    return { method: 'POST', path, handle: limited(app, settings.rateLimit, handle) };
  };

  const routes = FLOWS.flatMap(([name, options, complete]) => {
    const flow = settings.flows[name];
    return flow ? [route(name, flow, flow.optionsPath, options), route(name, flow, flow.path, complete)] : [];
  });
  return { name: 'passkeys', routes };
};

async function checkCaller(
  app: AppContext,
  exchange: Exchange,
  flow: Flow,
  party: RelyingParty,
): Promise<void> {
  // Another site could hand in an answer of its own authenticator, and so sign the visitor in to its account.
  const origin = exchange.request.headers.get('origin') ?? '';
  if (isCrossSiteWrite(app, exchange) && !party.origins.includes(origin)) {
    throw new Refusal(
      403,
      'invalid_request',
      'Origin mismatch',
      'The page is not of one of the RelyingPartyOrigins.',
    );
  }

  if (flow === 'add' && !(await app.port('identity').identify(exchange))) {
    throw new Refusal(401, 'authentication_required', 'Authentication required to add a passkey');
  }
}
