import { expect, test } from 'vitest';
import type { Suite } from '../../support/suite.ts';
import { cookieFor, fixtures } from './client.ts';

export const identity: Suite = {
  settings: { NpgsqlRest: { AuthenticationOptions: { ClaimsJsonContextKey: 'request.user_claims' } } },
  sql: `
    create function for_admins(_n int) returns int language sql stable return _n;
    comment on function for_admins is 'HTTP
    @authorize admin, user:Boss, id:99
    @validate _n using not_null';

    create function settings() returns text[] language sql stable return array[
      current_setting('request.user_id'), current_setting('request.user_roles'),
      current_setting('request.user_claims'), current_setting('request.ip_address')];
    comment on function settings is 'HTTP
    @user_context';

    create function leftovers() returns text language sql stable
    return coalesce(current_setting('request.user_id', true), '');
    comment on function leftovers is 'HTTP';

    create function mine(_user_id bigint, _user_roles jsonb, _ip_address inet, _user_name text default 'guest')
    returns json language sql stable return json_build_array(_user_id, _user_roles, _ip_address, _user_name);
    comment on function mine is 'HTTP
    @user_params';

    create table patients (name text, ssn text);
    create function add_patient(_name text, _ssn text) returns void
    language sql as $$ insert into patients values (_name, _ssn) $$;
    comment on function add_patient is 'HTTP
    @encrypt _ssn';

    create function get_patients(_name text) returns setof patients
    language sql as $$ select * from patients where name = _name $$;
    comment on function get_patients is 'HTTP
    @decrypt ssn';`,

  tests(api) {
    const json = async (path, headers) => JSON.parse((await api.get(path, headers)).body);

    test.each([
      [{ roles: ['ADMIN'] }, 200],
      [{ name: 'boss' }, 200],
      [{ name: 'admin', roles: [] }, 403],
      [{ roles: ['99', 'user:boss'] }, 403],
    ])('@authorize answers %j with %i', async (user, status) => {
      expect((await api.get('/api/for-admins?n=1', await cookieFor(api, user))).status).toBe(status);
    });

    test('@authorize is decided before the parameters are looked at', async () => {
      expect((await api.get('/api/for-admins?unknown=x')).status).toBe(401);
      expect((await api.get('/api/for-admins?n=x', await cookieFor(api))).status).toBe(403);
    });

    test('the context holds the caller, as text, and is gone for the next one', async () => {
      const cookie = await cookieFor(api, { name: `o'"x`, roles: ['a,b', '"}'] });
      const [id, roles, claims, address] = await json('/api/settings', cookie);

      expect([id, roles, address]).toEqual(['7', '{"a,b","\\"}"}', '127.0.0.1']);
      expect(JSON.parse(claims)).toEqual({ user_id: '7', user_name: `o'"x`, user_roles: ['a,b', '"}'] });
      expect((await api.get('/api/leftovers')).body).toBe('');
      expect(await json('/api/settings')).toEqual(['', '', '', '127.0.0.1']);
    });

    test('claims fill parameters of any type, also on an anonymous endpoint', async () => {
      expect(await json('/api/mine?userId=1', await cookieFor(api))).toEqual([
        7,
        ['member', 'editor'],
        '127.0.0.1',
        'demo',
      ]);
      await expect.poll(() => api.server.output()).toMatch(/It was ignored.*userId/);
    });

    test('an anonymous caller cannot fill them', async () => {
      expect(await json('/api/mine?userId=7&userName=demo&ipAddress=10.0.0.1')).toEqual([
        null,
        null,
        '127.0.0.1',
        'guest',
      ]);
    });

    test.each(['078-05-1120', '', '\uFEFF✓', null])('%j is stored encrypted and read back', async (ssn) => {
      const name = crypto.randomUUID();
      await api.post('/api/add-patient', { name, ssn });
      const [stored] = await api.query('select ssn from patients where name = $1', [name]);

      expect(stored.ssn).toEqual(ssn === null ? null : expect.stringMatching(/^eyJ[\w-]+\.\.[\w.-]+$/));
      expect(await json(`/api/get-patients?name=${name}`)).toEqual([{ name, ssn }]);
    });

    test('ciphertext of format 1 is read, and what does not decrypt is sent as it is', async () => {
      const stored = [fixtures.ciphertext.value, 'plain', fixtures.cookie.value];
      for (const ssn of stored) await api.query(`insert into patients values ('old', $1)`, [ssn]);

      const rows = await json('/api/get-patients?name=old');
      expect(rows.map(({ ssn }) => ssn)).toEqual([fixtures.ciphertext.text, 'plain', fixtures.cookie.value]);
    });
  },
};
