// `metrics`: records a figure. While metrics are off, the task is checked and has no effect.

import type { AppContext } from '../../../feature.ts';
import type { Labels, Metric } from '../../metrics/port.ts';
import type { Fields } from '../fields.ts';
import type { Service } from '../service.ts';

const KINDS: Metric['kind'][] = ['counter', 'gauge', 'histogram'];

export function metricsService(app: AppContext): Service {
  return {
    prepare(data) {
      data.only('measurer', 'metric', 'labels', 'value', 'api_call');
      const measurer = data.requiredText('measurer').toLowerCase();
      const kind =
        KINDS.find((known) => known === measurer) ??
        data.fail('measurer', `must be one of ${KINDS.join(', ')}`);

      const name = data.requiredText('metric');
      if (!/^(?!pgfront_)[a-zA-Z_:][\w:]*$/.test(name))
        data.fail('metric', 'must be a name such as orders_total, and must not start with pgfront_');

      const value = Number(kind === 'counter' ? (data.text('value') ?? 1) : data.requiredText('value'));
      if (!Number.isFinite(value)) data.fail('value', 'must be a number');
      if (kind === 'counter' && value < 0) data.fail('value', 'must not be negative for a counter');

      const labels = readLabels(data.object('labels'));
      return async () => void app.findPort('metrics')?.record({ name, kind, help: '' }, labels, value);
    },
  };
}

function readLabels(labels: Fields): Labels {
  const entries = Array.from(labels.members.keys(), (name) => {
    if (!/^(?!__|le$)[a-zA-Z_]\w*$/.test(name)) labels.fail(name, 'cannot be the name of a label');
    return [name, labels.text(name) ?? ''];
  });
  return Object.fromEntries(entries);
}
