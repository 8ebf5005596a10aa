import type { Call } from '../../call.ts';
import type { Exchange } from '../../exchange.ts';
import type { AppContext, Feature, Step } from '../../feature.ts';
import type { Endpoint } from '../../manifest.ts';
import { type UserValue, userText } from './values.ts';

declare module '../../manifest.ts' {
  interface AppFeatures {
    user?: UserSettings;
  }

  interface EndpointFeatures {
    /** The command sees the caller in its settings, so its answer may differ by caller. */
    userContext?: true;
    /** The parameters that take a value about the caller, by their name in requests. */
    userParameters?: Record<string, UserValue>;
  }
}

declare module '../../feature.ts' {
  interface Ports {
    /** The settings of `@user_context` for a caller who has been identified. */
    userContext: (exchange: Exchange) => Call['context'];
  }
}

export interface UserSettings {
  /** By the name of the setting. */
  context: Record<string, UserValue>;
  roleClaim: string;
}

/** `@user_context` and `@user_parameters`. */
export const user: Feature = (app) => {
  const settings = app.manifest.features.user;
  if (!settings) return {};

  const keys = Object.entries(settings.context);
  const contextOf = (exchange: Exchange): Call['context'] =>
    keys.map(([key, value]) => [key, userText(exchange, value, settings.roleClaim)]);

  return {
    name: 'user',
    ports: { userContext: () => contextOf },

    steps(endpoint) {
      const { userContext, userParameters } = endpoint.features;
      if (!userContext && !userParameters) return undefined;
      const fillParameters = parameterFiller(app, endpoint, settings);

      const supply: Step = (call, next) => {
        if (userContext) call.context.push(...contextOf(call.exchange));
        fillParameters(call);
        return next(call);
      };
      return { supply };
    },
  };
};

function parameterFiller(app: AppContext, endpoint: Endpoint, { roleClaim }: UserSettings) {
  const values = new Map(Object.entries(endpoint.features.userParameters ?? {}));
  const mapped = endpoint.parameters.flatMap((parameter, index) => {
    const value = values.get(parameter.name);
    return value ? [{ parameter, index, value }] : [];
  });

  return ({ exchange, values, overridden }: Call): void => {
    for (const { parameter, index, value } of mapped) {
      const text = userText(exchange, value, roleClaim, parameter.type);
      const takesDefault = text === null && !exchange.identity && parameter.optional;
      values[index] = takesDefault ? parameter.default : text;

      if (overridden?.includes(index)) {
        app.log.warn('The request sent a value for a parameter that the server supplies. It was ignored.', {
          path: endpoint.path,
          parameter: parameter.name,
          claim: value.from === 'claim' ? value.claim : undefined,
        });
      }
    }
  };
}
