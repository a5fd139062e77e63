// What the user has chosen for one file, and the options of `fieldtrial analyse` that it comes to.

export const toggled = (names, name, isIn) => [...names.filter((other) => other !== name), ...(isIn ? [name] : [])];

export const asList = (value) => (value ? [value].flat() : []);

// A date, or the mean of the dates, is named after its trait.
export const isOf = (trait, name) => trait === name || trait.startsWith(`${name} `);

export function withOption(options, name, value) {
  const { [name]: _, ...others } = options;
  return value === undefined || value === "" ? others : { ...others, [name]: value };
}

// Whether one of a trait's options goes with its others. Counts have a scale and variances of their own.
export function applies(trait, option) {
  const isCounted = ["poisson", "binomial"].includes(trait.family);
  if (option === "total") return trait.family === "binomial";
  if (option === "shift") return !isCounted && Boolean(trait.scale) && trait.scale !== "none";
  return option === "family" || !isCounted;
}

export class Choices {
  reading = {}; // the options that the reader needs, with `trait` and `covariates`
  analysis = {};
  byTrait = []; // each has its `name`, and may have `direction`, `scale`, `shift`, `units` and the like
  checks = null; // as in the file
  leftOut = []; // outliers, each of which may be left out of `every` trait
  trial = null; // the one whose design is shown
  seen = null; // what the server last said of the file

  constructor(saved) {
    Object.assign(this, saved);
  }

  get covariates() {
    return asList(this.reading.covariates);
  }

  get traits() {
    const named = this.reading.trait === undefined ? this.seen.traits : asList(this.reading.trait);
    return named.filter((name) => !this.covariates.includes(name));
  }

  get tickedChecks() {
    const treatments = new Set(this.seen.treatments);
    return (this.checks ?? this.seen.checks).filter((name) => treatments.has(name));
  }

  of(name) {
    if (!this.byTrait.some((own) => own.name === name)) this.byTrait.push({ name });
    return this.byTrait.find((own) => own.name === name);
  }

  // Under another reading, a plot's label may mean another plot.
  accept(seen) {
    const layout = ({ trait, covariates, ...rest }) => JSON.stringify(Object.entries(rest).sort());
    if (layout(seen.options) !== layout(this.reading)) this.leftOut = [];
    this.reading = seen.options;
    this.seen = seen;
  }

  // The options that a report advises. A scale and a family take each other's place.
  take(trait, { checks, strata, method, higher_is_better, ...own }) {
    if (checks) this.checks = checks;
    if (strata !== undefined) this.reading = { ...this.reading, strata };
    if (method !== undefined) this.analysis = withOption(this.analysis, "method", method);
    if (higher_is_better) this.of(trait).direction = "higher";
    if (own.scale || own.family) Object.assign(this.of(trait), { scale: "", shift: "", family: "" });
    for (const [name, value] of Object.entries(own)) this.of(trait)[name] = String(value);
  }

  get exclusions() {
    const read = [...this.traits, ...this.covariates];
    const isRead = ({ trait }) => read.some((name) => isOf(trait, name));
    const labels = this.leftOut
      .filter((outlier) => outlier.every || isRead(outlier))
      .map(({ every, trait, label }) => (every ? label : `${trait}=${label}`));
    return [...new Set(labels)];
  }

  withTraits(traits, covariates) {
    const ordered = this.seen.traits.filter((name) => traits.includes(name));
    const reading = withOption(this.reading, "covariates", covariates.length ? covariates : undefined);
    return { ...reading, trait: ordered };
  }

  get options() {
    const own = this.traits.map((name) => this.of(name));
    const each = (option) =>
      own.filter((trait) => trait[option] && applies(trait, option)).map((trait) => [trait.name, trait[option]]);
    const typed = (option) => each(option).map(([name, value]) => `${name}=${value}`);
    const shown = (option) => own.filter((trait) => trait[option]).map((trait) => `${trait.name}=${trait[option]}`);
    const turned = (way) => own.filter((trait) => trait.direction === way).map((trait) => trait.name);
    const lists = {
      lower_is_better: turned("lower"),
      higher_is_better: turned("higher").filter((name) => this.seen.scores.includes(name)),
      scale: typed("scale"),
      shift: each("shift").map(([name, value]) => `${name}=${value.replace(",", ".")}`),
      family: typed("family"),
      total: typed("total"),
      variances: typed("variances"),
      units: shown("units"),
      decimals: shown("decimals"),
      exclude: this.exclusions,
    };
    const given = Object.fromEntries(Object.entries(lists).filter(([, names]) => names.length));
    const checks = this.tickedChecks;
    // Each trial of a season may have checks of its own.
    const isAsRead = checks.length === 0 || (this.checks === null && this.seen.trials.length > 1);
    return { ...this.reading, ...this.analysis, ...given, ...(isAsRead ? {} : { checks }) };
  }
}
