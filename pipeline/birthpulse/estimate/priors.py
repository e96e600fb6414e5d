"""Every prior, with its reason. docs/methods.md gives the models in which they stand.

A prior on a standard deviation is cut off at the ends of its grid: 0.02 to 2.5 among years, and 0.004 to 2 for counts.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace


@dataclass(frozen=True, kw_only=True)
class CountPriors:
    """For the growth that the rates do not explain, and for the error of counts. All are on the scale of log size."""

    # The walk's standard deviation is half-Cauchy with this scale. The long tail lets a real crash through.
    walk_scale: float
    # That of a count with no standard error is gamma. A shape above 1 makes it short at both ends, so that a crash
    # is not put down to bad counts, and a few counts that happen to line up are not taken as exact.
    error_mean: float
    error_shape: float
    # A count that does have one gets this share of that error too.
    error_beside_se: float = 0.0
    # A total over sites has their own errors already. It gets this share too, for a bad year for counting.
    error_beside_sites: float = 0.3
    # The drift is normal about 0, with one of these standard deviations, each given with its chance.
    drift_sds: dict[float, float]


@dataclass(frozen=True, kw_only=True)
class SitePriors:
    """For counts at many sites. Each variance is scaled inverse chi-squared, about the square of a value given here.

    The values are standard deviations of a trend, a walk and a yearly noise, on the scale of log size.
    """

    # All the sites share a steady trend that is as good as free, and good and bad years.
    shared_sds: tuple[float, float, float] = (0.3, 0.08, 0.05)
    # Large sites may go another way from small ones, by about half as much as one site does from another.
    class_sds: tuple[float, float, float] = (0.015, 0.025, 0.025)
    # A site's noise is the error of its counts, beyond the Poisson.
    site_sds: tuple[float, float, float] = (0.03, 0.05, 0.15)
    # The degrees of freedom of those priors. So few let the counts decide.
    weight: float = 2.0
    # Those with which a site's variances are drawn toward its size class's, and a class's toward those of all sites.
    class_weight: float = 6.0
    overall_weight: float = 6.0
    # The share of a site's own trend that is left a year later, as in the forecast.
    persistence: float = 0.9
    # The joint fit has its own prior for the total's course, so for that the shared years get this wide a variance.
    free_year_variance: float = 4.0
    # The coefficient of a driver or an action that differs among the sites is as good as free.
    coefficient_sd: float = 0.5
    # Treated sites are as likely to be like any others as to have been picked for a trend of their own. The years
    # before the action decide. These are the standard deviations of that trend, each with its chance.
    treated_trend_sds: dict[float, float] = field(default_factory=lambda: {0.0: 0.5, 0.1: 0.5})
    # A size class's chance of emptying or of filling counts, for each of its sites, as this many years of watching.
    occupancy_weight: float = 10.0


@dataclass(frozen=True, kw_only=True)
class EffectPriors:
    """The standard deviations of coefficients about 0: for an action, or for one standard deviation of a driver."""

    # On log growth, this allows a factor of e either way, so that the data decide. So does the next, on a rate's scale.
    growth_sd: float = 0.5
    rate_sd: float = 1.5
    # A covariate of growth acts by way of every rate. The data often say little of one, so each is held closer to 0.
    by_way_of_rate_sd: float = 0.75


@dataclass(frozen=True, kw_only=True)
class LogNormal:
    median: float
    log_sd: float


@dataclass(frozen=True, kw_only=True)
class HerdPriors:
    """For the fit of a herd. Survival is on the logit scale, and all else on the log scale."""

    # A rate that nobody measured. These reach from a hare or a grouse to an elephant, so that the counts decide:
    # adult survival from 0.35 to 0.98, first-year survival from 0.12 to 0.94, and 0.05 to 2.5 daughters a female.
    adult_survival: float = 0.83
    young_survival: float = 0.6
    survival_sd: float = 1.15
    daughters: float = 0.35
    fecundity_sd: float = 1.0
    # Younger ages differ from the adults, and males from females, by offsets about 0.
    age_offset_sd: float = 0.5
    male_offset_sd: float = 0.7
    male_age_offset_sd: float = 0.2
    # A rate that was measured has this standard deviation instead.
    measured_sd: float = 3.0
    # A year's rate that was stated with no sample or standard error is taken to be this far off.
    stated_sd: float = 0.15
    # So is a rate with no year, beyond its sampling error: it may be of other years, or of another herd.
    undated_sd: float = 0.2
    # With a single class, the growth before the hunt is about 0, and as good as free.
    growth_sd: float = 1.0
    # For the error in the mean growth, `walk_of_totals` is a guess at how years vary. It counts as this many years.
    spread_weight: float = 2.0

    # The standard deviations that are estimated.
    sds: dict[str, LogNormal] = field(
        default_factory=lambda: {
            # A hard winter is hard on all classes, and the young have good and bad years of their own too.
            "winter": LogNormal(median=0.3, log_sd=0.7),
            "winter_of_young": LogNormal(median=0.35, log_sd=0.7),
            "births": LogNormal(median=0.15, log_sd=0.7),
            # Growth that the rates do not explain, such as migration. It is small, but the long tail lets it through.
            "walk": LogNormal(median=0.015, log_sd=1.0),
            "drift": LogNormal(median=0.01, log_sd=1.0),
            # With a single class, the walk holds all the variation among years.
            "walk_of_totals": LogNormal(median=0.07, log_sd=0.9),
            # The error of a count with no standard error.
            "count_error": LogNormal(median=0.12, log_sd=0.6),
            # The error in each part of a classification, beyond that of sampling. Males often keep apart.
            "grouping": LogNormal(median=0.08, log_sd=0.8),
            "grouping_of_males": LogNormal(median=0.08, log_sd=0.8),
        }
    )
    # A count that has a standard error, or is a total over sites, gets this share of `count_error` too.
    error_beside_se: float = 0.25
    error_beside_sites: float = 0.3
    # A steady drift, as of migration, has this standard deviation; and `drift` too, where survival is measured.
    least_drift_sd: float = 0.005
    # Each class strays a little from what the year's rates give, even in a very large herd.
    class_sd: float = 0.01

    # A year with no harvest on record: two times in three, within a factor of 2 of the years on either side.
    unknown_harvest_sd: float = 0.7
    # Of minus the log of the share that outlives a hunt. Over 95% of a class is seldom shot.
    hunting_mortality_sd: float = 1.5
    # The herd a year before the data begin, about a rough guess: its size, and each class's share.
    first_size_sd: float = 2.0
    first_make_up_sd: float = 0.7


@dataclass(frozen=True, kw_only=True)
class Priors:
    # POOLED RATES

    # Jeffreys' prior: half a survivor and half a death, or half a move. The breeding classes share half a birth.
    pseudo_count: float = 0.5
    # With few births to go by, litters are taken to vary as Poisson ones do. That guess counts as this many births.
    litter_dispersion_weight: float = 2.0
    # Of the yearly variance in unmarked counts' growth, the share that is counting error is beta, with this value for
    # both parameters. Nearly exact counts and very rough ones are both common.
    error_share_shape: float = 0.5
    # A recapture estimate near 0 or 1 takes its uncertainty from a flat prior on each chance. More classes than these
    # share as much prior between them, since a pull toward a half in each of many thin classes would bias lambda.
    flat_prior_classes: int = 3

    # RATES FROM YEAR TO YEAR, on the logit or log scale

    # A rate's mean is normal about its pooled value. This matters only for a rate seen to be 0 or 1.
    mean_sd: float = 3.0
    # Its standard deviation among years is half-Cauchy with this scale, which allows steady and erratic rates alike.
    year_sd_scale: float = 0.8
    # Effort may follow the weather. Where samples differ in size, a rate has one of these correlations with the log of
    # its sample, each given with its chance. Otherwise a thin bad year would be drawn toward well-sampled good ones.
    effort_correlations: dict[float, float] = field(default_factory=lambda: {0.0: 0.6, 0.9: 0.2, -0.9: 0.2})
    # A hard year is hard on all classes, so their survivals have this correlation until the years show another.
    survival_correlation: float = 0.5
    correlation_weight: float = 3.0  # that guess counts as this many well-measured years
    # The concentration of the moves between stages is log-uniform over this range: from erratic years to equal ones.
    concentration_range: tuple[float, float] = (3.0, 1e4)

    # COUNTS. These were chosen by simulation, to balance steady populations against erratic ones.

    # Where the rates were measured apart from the counts, they most likely explain the growth.
    with_rates: CountPriors = field(
        default_factory=lambda: CountPriors(
            walk_scale=0.025, error_mean=0.12, error_shape=3, drift_sds={0.0: 0.7, 0.1: 0.3}
        )
    )
    # Otherwise the walk holds all the variation among years, and the drift is as good as free.
    without_rates: CountPriors = field(
        default_factory=lambda: CountPriors(walk_scale=0.09, error_mean=0.17, error_shape=3, drift_sds={1.0: 1.0})
    )
    # A count of 0 has no logarithm, and is taken as this many. Among counts that are usually `few` or less, a 0 is no
    # surprise, and its log gets this further variance.
    zero_count: float = 0.5
    zero_variance: float = 1.0
    few: float = 10
    # The share of the drift that is left a year later. For the past, and if the trend continues, that is all of it.
    persistence: float = 1.0
    # Each series finds a share of its own, whose log has this variance. It is so wide that the counts alone decide.
    level_variance: float = 1e3

    sites: SitePriors = field(default_factory=SitePriors)
    herd: HerdPriors = field(default_factory=HerdPriors)
    effects: EffectPriors = field(default_factory=EffectPriors)

    # THE FORECAST. Real populations' trends turn, so the drift fades. With no rates, the counts are fitted again.

    # With this persistence, half of a drift is gone in about seven years.
    forecast_persistence: float = 0.9
    # The drift is usually small, and now and then large. The error's prior is exponential, and wider than for the past,
    # since it also stands for the good and bad years that leave no lasting mark. A standard error does not cover those.
    forecast_without_rates: CountPriors = field(
        default_factory=lambda: CountPriors(
            walk_scale=0.09,
            error_mean=0.25,
            error_shape=1,
            error_beside_se=0.4,
            error_beside_sites=0.4,
            drift_sds={0.05: 0.9, 0.2: 0.1},
        )
    )
    # The forecast starts from the status's last number, which may differ from that of its own fit. The difference is
    # taken as a passing good or bad year, of which this share is left a year later. On the log scale it is held
    # to a size at which the first year shows no jump.
    passing_persistence: float = 0.6
    most_passing: float = 0.4

    def for_counts(self, has_rates: bool) -> CountPriors:
        return self.with_rates if has_rates else self.without_rates

    @property
    def for_forecast(self) -> Priors:
        return replace(self, persistence=self.forecast_persistence, without_rates=self.forecast_without_rates)


PRIORS = Priors()
