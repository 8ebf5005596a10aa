export interface Metric {
  /** As Prometheus shows it. pgfront's own start with `pgfront_`. */
  name: string;
  kind: 'counter' | 'gauge' | 'histogram';
  help: string;
}

/** Values must come from a small set, such as route templates: each combination is kept for good. */
export type Labels = Record<string, string>;

export interface Metrics {
  /** Adds to a counter, sets a gauge, or adds an observation to a histogram. */
  record(metric: Metric, labels: Labels, value: number): void;
}

declare module '../../feature.ts' {
  interface Ports {
    /** Present only when metrics are on: `app.findPort('metrics')?.record(…)`. */
    metrics: Metrics;
  }
}
