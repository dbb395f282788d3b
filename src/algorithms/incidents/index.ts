export { type Incident, type IncidentVerdict, incidentParams, incidents } from './incidents.ts';
