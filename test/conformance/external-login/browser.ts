import { describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../../support/browser.ts';
import type { Api } from '../../support/runtimes.ts';
import { script } from './manual.ts';

export function inBrowser(api: Api, provider) {
  describe.skipIf(!CHROMIUM)('in Chromium', () => {
    const open = useBrowser();
    // Passkeys need a host name. It also makes the provider, at 127.0.0.1, another site.
    const site = () => api.url.replace('127.0.0.1', 'localhost');

    const whoami = (page) => page.evaluate(`fetch('/api/whoami').then((r) => (r.ok ? r.text() : r.status))`);
    const outcome = (page) =>
      page.evaluate('[sessionStorage.__external_status, sessionStorage.__external_message]');

    async function follow(page, link, end) {
      await page.evaluate(`setTimeout(() => location.assign(${JSON.stringify(link)}))`);
      await page.waitForURL(site() + end, { timeout: 0 });
    }

    test('a link signs in through the provider, under a strict content security policy', async () => {
      const page = await open(`${site()}/api/home`, provider.url);
      await follow(
        page,
        `/signin-acme?return_to=${encodeURIComponent('/api/home#"top"')}`,
        '/api/home#%22top%22',
      );

      expect(await outcome(page)).toEqual(['200', '']);
      expect(await whoami(page)).toBe('Ada');
      expect((await page.context().cookies()).map(({ name }) => name)).toEqual(['.AspNetCore.Cookies']);

      const [{ analytics }] = await api.query('select analytics from sign_ins order by id desc limit 1');
      expect(analytics).toMatchObject({
        ip: '127.0.0.1',
        window: { innerWidth: 1200 },
        browser: { cookiesEnabled: true, userAgent: expect.stringContaining('Chrome') },
        location: { href: `${site()}/signin-acme` },
        performance: { navigation: { type: 0 } },
      });
    });

    test('a user who declines comes back with the reason', async () => {
      provider.service.once('beforeAuthorizeRedirect', ({ url }) => {
        url.searchParams.delete('code');
        url.searchParams.set('error', 'access_denied');
      });
      const page = await open(`${site()}/api/home`, provider.url);
      await follow(page, '/signin-acme?return_to=//example.com', '/api/home#default');

      expect(await outcome(page)).toEqual(['503', 'access_denied']);
      expect(await whoami(page)).toBe(401);
    });

    test("the manual's script registers, signs in, and adds a second passkey", async () => {
      const page = await open(`${site()}/api/home`);
      const devTools = await page.context().newCDPSession(page);
      const run = (call) => page.evaluate(`(async () => { ${script}\n await ${call} })()`);

      async function plugIn() {
        const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
        return devTools.send('WebAuthn.addVirtualAuthenticator', {
          options: { protocol: 'ctap2', transport: 'usb', ...abilities },
        });
      }
      await devTools.send('WebAuthn.enable');
      const first = await plugIn();

      await run(`createPasskey('register', { userName: 'Zoë' })`);
      expect(await whoami(page)).toBe(401);
      await expect(run(`createPasskey('register', { userName: 'Zoë' })`)).rejects.toThrow(
        'That name is taken',
      );

      await run('signInWithPasskey()');
      expect(await whoami(page)).toBe('Zoë');
      await expect(run(`createPasskey('add')`)).rejects.toThrow(/already registered/);

      await devTools.send('WebAuthn.removeVirtualAuthenticator', first);
      await plugIn();
      await run(`createPasskey('add')`);
      await page.context().clearCookies();
      await run(`signInWithPasskey('Zoë')`);

      expect(await whoami(page)).toBe('Zoë');
      const stored = await api.query(
        `select transports, sign_count > 0 as used from passkeys join users u on u.id = user_id where login = 'Zoë'`,
      );
      expect(stored).toEqual(Array(2).fill({ transports: ['usb'], used: true }));
    });
  });
}
