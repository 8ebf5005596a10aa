import { expect, test } from 'vitest';
import { onEveryRuntime } from '../support/runtimes.ts';

const sql = `
  create function add(_a int, _b int default 10) returns int language sql immutable return _a + _b;
  comment on function add is 'HTTP';
`;

onEveryRuntime('requests', { sql }, (api) => {
  test('a default applies to a parameter that is left out', async () => {
    expect(await api.get('/api/add?a=1')).toMatchObject({ status: 200, type: 'text/plain', body: '11' });
  });
});
