// Contract actions under USAspending's column names. Each vendor keeps to one kind of business, but a few go through
// a spell of large awards with a single offer, under procedures that call for competition.
import { below, normal, type Random, seeded, uniform } from '../base/random.ts';

const VENDORS = 90;

const NEGOTIATED = 'NP: NEGOTIATED PROPOSAL/QUOTE';
const FAIR_OPPORTUNITY = 'MAFO: SUBJECT TO MULTIPLE AWARD FAIR OPPORTUNITY';
const SIMPLIFIED = 'SP1: SIMPLIFIED ACQUISITION';

const BUSINESSES = [
  { type: 'B: PURCHASE ORDER', procedure: SIMPLIFIED, offers: 3, dollars: 900 },
  { type: 'B: PURCHASE ORDER', procedure: 'SSS: ONLY ONE SOURCE', offers: 1, dollars: 9000 },
  { type: 'C: DELIVERY ORDER', procedure: FAIR_OPPORTUNITY, offers: 4, dollars: 45_000 },
  { type: 'C: DELIVERY ORDER', procedure: NEGOTIATED, offers: 2, dollars: 200_000 },
  { type: 'D: DEFINITIVE CONTRACT', procedure: 'SB: SEALED BID', offers: 7, dollars: 3_000_000 },
];

function uncontested(random: Random) {
  const procedure = [NEGOTIATED, FAIR_OPPORTUNITY, SIMPLIFIED][below(random, 3)];
  return { procedure, offers: 1, dollars: 4_000_000 };
}

/** A fiscal year in time order. The first `suspect` vendors each have one spell of five awards, with `label` 1. */
export function* contractActions(seed: number, options: { year: number; suspect?: number }) {
  const { year, suspect = 0 } = options;
  const random = seeded(seed + year);
  const spells = Array.from({ length: suspect }, () => 6 + below(random, 40));
  for (let week = 0; week < 52; week++) {
    const signeddate = new Date(Date.UTC(year - 1, 9, 1 + 7 * week)).toISOString().slice(0, 10);
    for (let vendor = 0; vendor < VENDORS; vendor++) {
      const business = BUSINESSES[vendor % BUSINESSES.length];
      const label = week >= spells[vendor] && week < spells[vendor] + 5 ? 1 : 0;
      const { procedure, offers, dollars } = label ? uncontested(random) : business;
      yield {
        dunsnumber: String(vendor + 1).padStart(9, '0'),
        signeddate,
        piid: `FY${year}-${week * VENDORS + vendor + 1}`,
        contractingofficeid: `OFFICE${1 + (vendor % 7)}`,
        productorservicecode: `R${400 + (vendor % 15)}`,
        contractactiontype: business.type,
        solicitationprocedures: procedure,
        numberofoffersreceived: offers > 1 && uniform(random) < 0.04 ? offers + 1 : offers,
        dollarsobligated: Math.round(dollars * Math.exp(0.3 * normal(random))),
        label,
      };
    }
  }
}
