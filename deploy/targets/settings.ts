import { choice, section } from '../config/section.ts';
import type { BuildFeature } from '../features/feature.ts';

export const lambdaSettings = section('Lambda', {
  InvokeMode: choice(
    ['Buffered', 'ResponseStream'],
    'Buffered',
    'Must match the invoke mode of the function URL.',
  ),
});

export const targetFeature: BuildFeature = {
  sections: [lambdaSettings],
  app({ settings }, { config }) {
    if (config.read(lambdaSettings).InvokeMode === 'ResponseStream') settings.lambdaStreams = true;
  },
};
