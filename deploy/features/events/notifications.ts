import type { Target } from '../../../core/platform.ts';
import type { Import } from '../feature.ts';

/** The feature that provides the `notifications` port on a target, for a `Deployment`. */
export function notificationsImport(target: Target): Import {
  return {
    module: `adapters/events/notifications${target === 'workers' ? '-workers' : ''}`,
    name: 'notifications',
  };
}
