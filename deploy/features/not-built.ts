import * as z from 'zod';
import { ANYTHING } from '../annotations/annotation.ts';
import { section } from '../config/section.ts';
import type { BuildFeature } from './feature.ts';

/** Stands in for a feature of NpgsqlRest that pgfront lacks: its settings warn, and endpoints that use it are closed. */
export function notBuilt(
  title: string,
  parts: { settings?: string[]; annotations?: string[] },
): BuildFeature {
  const { settings = [], annotations = [] } = parts;

  return {
    sections: settings.map((path) => {
      const keys = path.split(':');
      return section(keys.slice(0, -1).join(':'), {
        [keys.at(-1) ?? '']: z.unknown().optional().describe('Not supported.'),
      });
    }),

    annotations: annotations.map((name) => ({
      name,
      help: 'Not supported.',
      takes: ANYTHING,
      apply: ({ at }, draft) => draft.fail(`pgfront does not support ${title}.`, at),
    })),

    app(_, build) {
      for (const path of settings.filter((path) => build.config.isSet(path))) {
        build.warn(path, `pgfront does not support ${title}, so this has no effect.`);
      }
    },
  };
}
