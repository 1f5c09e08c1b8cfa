import type { IntakeSettings } from '../../layers/intake/source.ts';

export interface MismoSettings extends IntakeSettings {
  /** The template's text, checked. */
  template: string;
  xml: 'files' | 'bundle';
  /** Further fields that an event must have. */
  requiredFields: string[];
}
