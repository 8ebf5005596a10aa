export interface Scenario {
  name: string;
  path: string;
  /** Makes it a POST. */
  body?: string;
  signedIn?: true;
  /** What `pgbench` runs as the limit. A cache hit has none. */
  statements?: string[];
}

const TEN = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];

const rows = (name: string, count: number): Scenario => ({
  name,
  path: `/api/get-items?count=${count}`,
  statements: [`select * from get_items(${count})`],
});

export const SCENARIOS: Scenario[] = [
  { name: 'scalar', path: '/api/get-scalar?n=41', statements: ['select get_scalar(41)'] },
  rows('1 row', 1),
  rows('100 rows', 100),
  rows('1,000 rows', 1000),
  {
    name: 'insert',
    path: '/api/add-message',
    body: '{"author":"demo","body":"A short message."}',
    statements: ["select add_message('demo', 'A short message.')"],
  },
  {
    name: '20 parameters',
    path: `/api/get-sum?${TEN.map((n) => `a${n}=${n}00&b${n}=word${n}`).join('&')}`,
    statements: [`select get_sum(${TEN.map((n) => n * 100)}, ${TEN.map((n) => `'word${n}'`)})`],
  },
  { name: '100 KB value', path: '/api/get-document', statements: ['select get_document()'] },
  {
    name: 'signed in',
    path: '/api/get-mine?n=41',
    signedIn: true,
    statements: [
      '\\startpipeline',
      "select set_config('request.user_id', '7', true)",
      'select get_mine(41)',
      '\\endpipeline',
    ],
  },
  { name: 'cache hit', path: '/api/get-cached-items?count=10' },
];
