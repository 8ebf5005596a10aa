import { Problem } from '../../problem.ts';
import type { Rejection } from './port.ts';

/** How many of the items that were not written an error lists. */
const LISTED = 100;

/** What a request is told when some of its `count` items were not written. */
export function refusal(rejections: Rejection[], count: number): Problem {
  const tried = rejections.filter(({ untried }) => !untried);
  const worst = tried.reduce((a, b) => (b.status > a.status ? b : a));
  const indexes = tried.slice(0, LISTED).map(({ index }) => index);
  const which = `${indexes.join(', ')}${tried.length > LISTED ? ', …' : ''}`;
  const untried = rejections[tried.length];
  const rest = untried ? `, and none from ${untried.index} on was tried` : '';

  const detail =
    count === 1
      ? `The item failed: ${worst.reason}`
      : `${tried.length} of ${count} items failed (at ${which})${rest}. At ${worst.index}: ${worst.reason}`;

  if (worst.status !== 503) return new Problem(worst.status, detail);
  // A 503 invites the same request again, which would write twice what has been committed.
  return rejections.length < count
    ? new Problem(500, detail)
    : new Problem(503, detail, [['retry-after', '1']]);
}
