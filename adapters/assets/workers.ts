import type { Feature } from '../../core/feature.ts';
import type { Assets } from '../../core/features/static-files/port.ts';

export const ASSETS_BINDING = 'ASSETS';

interface AssetsBinding {
  fetch(url: string, init: RequestInit): Promise<Response>;
}

export function workersAssets(binding: AssetsBinding): Assets {
  return {
    async find(path) {
      // The binding reads only the path.
      const url = `https://assets.invalid${path.split('/').map(encodeURIComponent).join('/')}`;
      const { status, headers } = await binding.fetch(url, { method: 'HEAD', redirect: 'manual' });
      if (status !== 200) return undefined;

      return {
        etag: headers.get('etag') ?? '',
        async read() {
          const response = await binding.fetch(url, { redirect: 'manual' });
          if (response.status !== 200) throw new Error(`The assets binding answered ${response.status}.`);
          return response.body ?? new Blob().stream();
        },
      };
    },
  };
}

export const workersAssetsFeature: Feature = ({ platform }) => ({
  ports: {
    assets() {
      const binding = platform.binding?.(ASSETS_BINDING);
      if (!binding) throw new Error(`The Worker has no assets binding named ${ASSETS_BINDING}.`);
      return workersAssets(binding as AssetsBinding);
    },
  },
});
