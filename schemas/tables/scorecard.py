"""Tables of the application scorecard."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Table, column

_LINK = {"description": "logit or probit.", "isin": ["logit", "probit"]}
_SAMPLE = {"description": "train or test.", "isin": ["train", "test"]}


class _Counted(Table):
    @pa.dataframe_check(error="there are more bad loans than rows")
    def bads_are_among_rows(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("bads") <= pl.col("rows"))


class ScorecardCoefficients(Table):
    """One row for each link and term of the selected model. A positive estimate raises the PD."""

    link: str = column(**_LINK)
    term: str = column("constant, a feature, or feature=category.")
    estimate: float = column("The coefficient; for a binned feature, of its weight of evidence.")
    std_error: float = column("Its standard error.", gt=0)
    p_value: float = column("The Wald test of this term alone.", unit="p")
    feature: str = column("The feature that the term belongs to.", nullable=True)

    class Config:
        name = "scorecard_coefficients"
        unique = ["link", "feature", "term"]


class ScorecardMetrics(_Counted):
    """One row for each link and sample."""

    link: str = column(**_LINK)
    sample: str = column(**_SAMPLE)
    rows: int = column("Applications.", gt=0)
    bads: int = column("Bad loans among them.", ge=0)
    auc: float = column("The area under the ROC curve.", unit="p", nullable=True)
    gini: float = column("2 AUC - 1.", ge=-1, le=1, nullable=True)
    ks: float = column("The Kolmogorov-Smirnov distance.", unit="p", nullable=True)
    auc_low: float = column("The lower bound of DeLong's 95% interval.", unit="p", nullable=True)
    auc_high: float = column("The upper bound.", unit="p", nullable=True)
    reading: str = column("low, acceptable, good or excellent; or why there is no AUC.")

    class Config:
        name = "scorecard_metrics"
        unique = ["link", "sample"]

    @pa.dataframe_check(error="Gini is not 2 AUC - 1")
    def gini_follows_auc(cls, data: pa.PolarsData) -> pl.LazyFrame:
        gap = (2 * pl.col("auc") - 1 - pl.col("gini")).abs()
        return data.lazyframe.select((gap < 1e-12).fill_null(True))


class ScorecardFeatures(Table):
    """One row for each column that was asked for as a feature."""

    feature: str = column("The column.")
    status: str = column(
        "selected, not selected or left out.", isin=["selected", "not selected", "left out"]
    )
    form: str = column("as_is, categories or bins.", nullable=True)
    information_value: float = column("Over its bins; null without bins.", ge=0, nullable=True)
    statistic: float = column(
        "Its Wald statistic if selected, else its score statistic for joining; the likelihood "
        "ratio if it has a thin bin or there is separation.",
        nullable=True,
    )
    df: int = column("Degrees of freedom; a binned feature has its bins less one.", nullable=True)
    p_value: float = column("The p-value of the feature as a whole.", unit="p", nullable=True)
    reason: str = column("Why it was left out.", nullable=True)
    reason_code: str = column("That reason as a code, such as COLLINEAR.", nullable=True)
    reason_detail: str = column("The value or the columns that it names.", nullable=True)

    class Config:
        name = "scorecard_features"
        unique = ["feature"]

    @pa.dataframe_check(error="a feature is left out without a reason")
    def omissions_are_explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("status") == "left out") != pl.col("reason").is_null())


class ScorecardBins(_Counted):
    """One row for each bin of each candidate feature, on the training sample."""

    feature: str = column("The feature.")
    position: int = column("The bin's place in the feature.", ge=1)
    bin: str = column("A range, a category, a sentinel, (other) or (missing).")
    rows: int = column("Applications.", gt=0)
    bads: int = column("Bad loans among them.", ge=0)
    bad_rate: float = column("Their share.", unit="share")
    woe: float = column("The weight of evidence: positive is safer than average.")
    information_value: float = column("The bin's part of the information value.", ge=0)
    woe_used: float = column(
        "The weight that the coefficient multiplies, shrunk in a penalised fit; null without one.",
        nullable=True,
    )

    class Config:
        name = "scorecard_bins"
        unique = ["feature", "position"]

    @pa.dataframe_check(error="the features' bins hold different numbers of rows")
    def bins_cover_the_sample(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("rows").sum().over("feature").n_unique() <= 1)


class ScorecardSteps(Table):
    """One row for each step of the selection."""

    step: int = column("The step's number.", ge=1)
    action: str = column("add or remove.", isin=["add", "remove"])
    feature: str = column("The feature, with all its terms.")
    df: int = column("Its degrees of freedom.", ge=1)
    statistic: float = column("The Wald statistic of a removal, or score statistic of an addition.")
    p_value: float = column("Its p-value.", unit="p")
    lr_statistic: float = column("The change in deviance.", ge=0)
    lr_p_value: float = column("The likelihood-ratio test's p-value.", unit="p")
    deviance: float = column("The deviance after the step.", ge=0)
    aic: float = column("The AIC after the step.", ge=0)

    class Config:
        name = "scorecard_steps"
        unique = ["step"]


class ScorecardModels(Table):
    """One row for each of the null, full and selected logit, and the probit."""

    link: str = column(**_LINK)
    model: str = column("null, full or selected.", isin=["null", "full", "selected"])
    parameters: int = column("The constant and the features' degrees of freedom.", ge=1)
    deviance: float = column("Minus twice the log-likelihood, with any penalty.", ge=0)
    aic: float = column("The deviance plus twice the parameters.", ge=0)
    null_statistic: float = column("The likelihood ratio against the null model.", ge=0)
    null_df: int = column("Its degrees of freedom.", ge=0)
    null_p_value: float = column("Its p-value; null with none.", unit="p", nullable=True)
    full_statistic: float = column("The ratio against the full logit.", ge=0, nullable=True)
    full_df: int = column("Its degrees of freedom.", ge=0, nullable=True)
    full_p_value: float = column("Its p-value; null with none.", unit="p", nullable=True)

    class Config:
        name = "scorecard_models"
        unique = ["link", "model"]


class ScorecardPoints(Table):
    """One row for the base and one for each bin of the selected features. A score is their sum."""

    feature: str = column("The feature; null for the base.", nullable=True)
    bin: str = column("The bin.")
    points: float = column("The points of an application in the bin.")
    points_per_unit: float = column(
        "For a number that enters as it is, the points for each unit of it.", nullable=True
    )

    class Config:
        name = "scorecard_points"
        unique = ["feature", "bin"]


class ScorecardBands(_Counted):
    """One row for each sample and decision band of the logit."""

    sample: str = column(**_SAMPLE)
    band: str = column("approve, refer or decline.", isin=["approve", "refer", "decline"])
    pd_from: float = column("The band starts at this PD.", unit="share")
    pd_under: float = column("It ends under this PD.", unit="share")
    points_above: float = column("Its scores are above this; null for decline.", nullable=True)
    rows: int = column("Applications.", ge=0)
    bads: int = column("Bad loans among them.", ge=0)
    share: float = column("The band's share of the sample.", unit="share")
    bad_rate: float = column("Its bad rate; null if it is empty.", unit="share", nullable=True)

    class Config:
        name = "scorecard_bands"
        unique = ["sample", "band"]

    @pa.dataframe_check(error="a sample's shares do not sum to one")
    def shares_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("share").sum().over("sample") - 1).abs() < 1e-9)


class ScorecardConfusion(Table):
    """One row for each link, sample and threshold. A loan is called bad from the threshold up."""

    link: str = column(**_LINK)
    sample: str = column(**_SAMPLE)
    rule: str = column("set, or suggested from training.", isin=["set", "suggested"])
    threshold: float = column("The PD.", unit="share")
    good_called_good: int = column("Good loans called good.", ge=0)
    good_called_bad: int = column("Good loans called bad.", ge=0)
    bad_called_good: int = column("Bad loans called good.", ge=0)
    bad_called_bad: int = column("Bad loans called bad.", ge=0)
    right: float = column("The share called rightly.", unit="share")
    good_right: float = column("That share among good loans.", unit="share", nullable=True)
    bad_right: float = column("That share among bad loans.", unit="share", nullable=True)
    balanced_accuracy: float = column("The mean of those two.", unit="share", nullable=True)

    class Config:
        name = "scorecard_confusion"
        unique = ["link", "sample", "rule"]


class ScorecardRoc(Table):
    """One row for each of up to 101 points of each link's and sample's ROC curve."""

    link: str = column(**_LINK)
    sample: str = column(**_SAMPLE)
    good_share: float = column("The share of good loans called bad.", unit="share")
    bad_share: float = column("The share of bad loans called bad.", unit="share")

    class Config:
        name = "scorecard_roc"
        unique = ["link", "sample", "good_share", "bad_share"]


class ScorecardCalibration(_Counted):
    """One row for each link, sample and tenth of it by PD. Equal PDs stay together."""

    link: str = column(**_LINK)
    sample: str = column(**_SAMPLE)
    group: int = column("The group, from the lowest PDs.", ge=1)
    rows: int = column("Applications.", gt=0)
    bads: int = column("Bad loans among them.", ge=0)
    pd: float = column("Their mean PD.", unit="share")
    bad_rate: float = column("Their bad rate.", unit="share")
    low: float = column("The lower bound of its Jeffreys 95% interval.", unit="share")
    high: float = column("The upper bound.", unit="share")

    class Config:
        name = "scorecard_calibration"
        unique = ["link", "sample", "group"]


class ScorecardStability(Table):
    """One row for the score and for each selected feature with bins: test against training."""

    feature: str = column("The feature, or (score).")
    psi: float = column("The population stability index.", ge=0)
    reading: str = column("stable under 0.10, drifting, or shifted from 0.25.")

    class Config:
        name = "scorecard_stability"


class ScorecardDefaults(DefaultAccount):
    """One row for each fate of the operations that were ever in default, each counted once."""

    class Config:
        name = "scorecard_defaults"
        unique = ["count", "reason"]


class ScorecardPopulation(Table):
    """One row for each fate of a row of the applications file."""

    status: str = column("used in the scorecard, or why the rows were not.")
    rows: int = column("Rows of the file.", gt=0)

    class Config:
        name = "scorecard_population"
        unique = ["status"]
