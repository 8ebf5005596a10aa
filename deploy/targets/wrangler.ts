/** `enable_request_signal` lets a client's hang-up cancel its query. */
export const WORKER_COMPATIBILITY = {
  compatibility_date: '2026-09-01',
  compatibility_flags: ['nodejs_compat', 'enable_request_signal'],
};
