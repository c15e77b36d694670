import '@mantine/core/styles.css';
import './styles.css';
import { MantineProvider } from '@mantine/core';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { adoptLinks } from './api/credential.js';
import { BRAND } from './brand/brand.js';
import { App } from './frame/app.js';
import { cssVariables, theme } from './theme.js';
import { guardUnsaved } from './widgets/unsaved.js';

const nonce = document.querySelector<HTMLElement>('meta[name=style-nonce]')?.nonce ?? '';
// The scroll lock of dialogs writes a style element of its own, and looks for the nonce under this name.
Object.assign(window, { __webpack_nonce__: nonce });
adoptLinks();
guardUnsaved();
document.querySelector<HTMLLinkElement>('link[rel=icon]')!.href = BRAND.logo;

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <MantineProvider
      theme={theme}
      cssVariablesResolver={cssVariables}
      defaultColorScheme="auto"
      getStyleNonce={() => nonce}
    >
      <App />
    </MantineProvider>
  </StrictMode>,
);
