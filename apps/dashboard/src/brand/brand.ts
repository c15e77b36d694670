import logo from './logo.svg';

interface Brand {
  name: string;
  logo: string;
  color?: string;
  /** Of the company's own sign-in, if it has one. */
  signIn?: 'offered' | 'done';
}

const given = document.querySelector<HTMLMetaElement>('meta[name=brand]')?.content ?? '{}';

/** The company whose webhooks these are. The gateway writes it into the page. */
export const BRAND: Brand = {
  name: 'Hookyard',
  logo,
  ...(JSON.parse(decodeURIComponent(given)) as Partial<Brand>),
};
