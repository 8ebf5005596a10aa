import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useBrowser } from '../../support/browser.ts';
import { ODD_LABELS, ODD_TEXT } from './odd.ts';
import type { Served } from './served.ts';

const PATIENTLY = { timeout: 30_000 };

export function browserTests(served: Served) {
  const open = useBrowser();

  /** A page of the server's, with the JavaScript client written into a script element as `api`. */
  async function pageWithClient() {
    const options = { Enabled: true, FilePath: 'page.ts', SkipTypes: true, IncludeHost: false };
    const [path] = await served.generate({ ClientCodeGen: options });
    const code = readFileSync(path, 'utf8');
    const names = Array.from(code.matchAll(/^export (?:async )?function (\w+)/gm), ([, name]) => name);

    const page = await open(`${served.url}/api/ping`);
    await page.setContent(`<script type="module">${code}; window.api = { ${names} };</script>`);
    await page.waitForFunction('window.api');
    return page;
  }

  test('the docs page tries an endpoint, shows odd text as text, and asks no other host', async () => {
    const page = await open(`${served.url}/docs`);
    const block = (path) => page.locator('.opblock').filter({ has: page.locator(`[data-path="${path}"]`) });
    expect(await page.title()).toBe('Shop </title>');

    const add = block('/api/add');
    await add.locator('.opblock-summary-control').click();
    await add.getByPlaceholder('a', { exact: true }).fill('41');
    await add.locator('.execute').click();
    expect(await add.locator('.live-responses-table .highlight-code pre').innerText()).toBe('42');

    const odd = block('/api/odd');
    await odd.locator('.opblock-summary-control').click();
    expect(await odd.locator('.opblock-summary-description').innerText()).toBe(ODD_TEXT);
    expect(await odd.locator('.opblock-description').first().innerText()).toBe(ODD_TEXT);

    const choice = block('/api/delete');
    await choice.locator('.opblock-summary-control').click();
    await expect
      .poll(() => choice.locator('.parameters option').allTextContents(), PATIENTLY)
      .toEqual(ODD_LABELS);
    expect(await block('/api/search').count()).toBe(1);
  }, 180_000);

  test('an upload reports its progress, fails with an error, and can be aborted', async () => {
    const page = await pageWithClient();
    const [sent, shares, refused, aborted] = await page.evaluate<unknown[]>(`(async () => {
      const files = [new File([new Uint8Array(100000)], 'zeros.bin')];
      const shares = [];
      const sent = await api.publicStoreFiles(files, { album: 'a' }, (loaded, total) => shares.push(loaded / total));
      const refused = await api.publicStoreFiles([new File(['x'], 'x')], {}, () => {});

      const control = new AbortController();
      const stopped = api.publicStoreFiles(files, { album: 'a' }, () => {}, { signal: control.signal });
      control.abort('enough');
      return [sent, shares, refused, await stopped.catch(String)];
    })()`);

    expect(sent).toMatchObject({ status: 200, response: [{ fileName: 'zeros.bin', size: 100_000 }] });
    expect(shares).toContain(1);
    expect(refused).toMatchObject({ status: 404, error: { title: 'Not Found' } });
    expect(aborted).toBe('enough');
  });

  test('a function hears the events of its own call, from the first on', async () => {
    const page = await pageWithClient();
    await page.evaluate(
      'window.heard = []; api.publicWork({ steps: 3 }, (text) => heard.push(text), undefined, 60000)',
    );
    await expect.poll(() => page.evaluate('heard'), PATIENTLY).toEqual(['step 1', 'step 2', 'step 3']);
  });
}
