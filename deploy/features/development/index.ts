import { watchSettings } from '../../dev/settings.ts';
import { migrationSettings } from '../../migrations/settings.ts';
import { testSettings } from '../../testing/settings.ts';
import type { BuildFeature } from '../feature.ts';

/** These put nothing in a manifest. They are here so that their settings are checked and documented. */
export const development: BuildFeature[] = [{ sections: [migrationSettings, testSettings, watchSettings] }];
