"""The series that the flags ask for, each with its regressors."""

import sys
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.transforms import transform
from jaxfi.errors import InputError, JaxfiWarning
from jaxfi.files.options import Options
from jaxfi.files.reader import Group, read_groups
from jaxfi.messages import counted
from jaxfi.storage.archive import is_saved_result


class Subject(NamedTuple):
    """One series, from its first value to its last."""

    y: pd.Series
    exog: pd.DataFrame | None = None
    later_exog: pd.DataFrame | None = None
    """The regressors in the rows after the last value."""
    label: str | None = None
    """Its name in a long table's id column."""
    variance_names: tuple[str, ...] = ()
    """Those of the regressors that belong to the variance equation."""
    variance_only: tuple[str, ...] = ()
    """Those of them that the mean lacks."""
    errors: pd.Series | None = None

    def regressors(self, table: pd.DataFrame | None) -> dict[str, Any]:
        """The library's arguments, from rows of all the regressors."""
        if table is None or not self.variance_names:
            return {"exog": table}
        mean = table.drop(columns=list(self.variance_only), errors="ignore")
        parts = {"exog": mean, "variance_exog": table.filter(self.variance_names)}
        return {name: part if part.shape[1] else None for name, part in parts.items()}

    @property
    def name(self) -> str:
        return str(self.y.name)


def regressors_of_all(subjects: list[Subject], tables: list[Any] | None) -> dict[str, Any]:
    """`Subject.regressors` for a panel."""
    each = [subject.regressors(table) for subject, table in zip(subjects, tables or [None], strict=False)]
    return {name: None if part is None else [one[name] for one in each] for name, part in each[0].items()}


def by_series(subjects: list[Subject], part: str) -> dict[str, Any] | None:
    """The `errors` or the `exog` of those series that have them."""
    return {one.name: getattr(one, part) for one in subjects if getattr(one, part) is not None} or None


class Data(NamedTuple):
    subjects: list[Subject]
    many: bool
    """Whether the flags allow several series. The output's shape follows this, not how many there are."""


def names_saved_model(args: Namespace) -> bool:
    return args.file not in (None, "-") and (args.file.endswith(".jaxfi") or is_saved_result(args.file))


def read_data(args: Namespace) -> Data:
    groups = _from_file(args) if args.dataset is None else _from_dataset(args)
    has_several = groups[0].label is not None or groups[0].values.shape[1] > 1
    many = bool(args.columns or args.all_columns or has_several)
    if many:
        one_only = "plot", "save", "profile_interval"
        flags.refuse(args, one_only, "needs a single series. Choose one with --column, from a wide table.")
    if getattr(args, "no_errors", None):
        groups = [group._replace(errors=None) for group in groups]
    subjects = [_trimmed(group, at) for group in groups for at in range(group.values.shape[1])]
    if names := tuple(getattr(args, "variance_exog", None) or ()):
        found = dict(
            zip(_regressor_names(args), groups[0].regressors.columns, strict=True)
        )  # Some go by number.
        only = tuple(found[name] for name in names if name not in (args.exog or ()))
        names = tuple(found[name] for name in names)
        subjects = [subject._replace(variance_names=names, variance_only=only) for subject in subjects]
    if args.drop_missing:
        before = sum(len(subject.y) for subject in subjects)
        subjects = [_complete(subject) for subject in subjects]
        if dropped := before - sum(len(subject.y) for subject in subjects):
            rest = "keep their dates" if args.command == "trend" else "are taken as consecutive"
            message = f"Dropped {counted(dropped, 'missing value')}; the rest {rest}."
            warnings.warn(message, JaxfiWarning, stacklevel=1)
    if args.transform and subjects[0].errors is not None:
        raise InputError("--transform cannot change error bars. Leave errors out, or the transform.")
    if args.transform and not getattr(args, "back_transform", None):
        subjects = [_with_series(subject, transform(subject.y, args.transform)) for subject in subjects]
    return Data([_with_cycles(args, subject) for subject in subjects], many)


def _with_cycles(args: Namespace, subject: Subject) -> Subject:
    if not (wanted := flags.given(args, ("seasonal_dummies", "fourier"))):
        return subject
    from jaxfi.data.periodic import fourier_terms, seasonal_dummies

    parts = [] if subject.exog is None else [subject.exog]
    if "seasonal_dummies" in wanted:
        parts.append(seasonal_dummies(subject.y, args.seasonal_dummies))
    if "fourier" in wanted:
        period, order = args.fourier
        parts.append(fourier_terms(subject.y, period, int(order) if order % 1 == 0 else order))
    return subject._replace(exog=pd.concat(parts, axis=1))


def _from_dataset(args: Namespace) -> list[Group]:
    from jaxfi import datasets

    if args.file is not None:
        raise InputError("Give either a file or --dataset, not both.")
    flags.refuse(
        args,
        (*flags.CHOOSING, *flags.READING, "exog", "variance_exog", "errors"),
        "is for files. Leave it out with --dataset.",
    )
    table = datasets.load(args.dataset).to_frame()
    return [Group(None, table, table.iloc[:, :0])]


def _from_file(args: Namespace) -> list[Group]:
    if args.file is None:
        raise InputError(
            "Name a file straight after the command, or - for standard input, or try --dataset sunspots."
        )
    if names_saved_model(args):
        raise InputError(
            f"{args.file!r} is a saved model. Give it to forecast or simulate, or name the data."
        )
    if args.file == "-" and sys.stdin is None:
        raise InputError("Standard input is closed. Name a file.")
    return read_groups(
        args.file,
        Options(**flags.given(args, flags.READING)),
        columns=args.columns if args.column is None else [args.column],
        regressors=_regressor_names(args),
        id_column=args.id_column,
        every_column=bool(args.all_columns),
        errors=getattr(args, "errors", None) or (),
        whole_station=args.command == "trend",
    )


def _regressor_names(args: Namespace) -> list[str]:
    """A column may serve the mean and the variance."""
    mean, variance = (getattr(args, name, None) or [] for name in ("exog", "variance_exog"))
    return [*mean, *(name for name in variance if name not in mean)]


def _trimmed(group: Group, column: int) -> Subject:
    y = group.values.iloc[:, column]
    observed = np.flatnonzero(~np.isnan(y.to_numpy()))
    start, stop = (observed[0], observed[-1] + 1) if len(observed) else (0, 0)
    y = y.iloc[start:stop]
    if group.label is not None:
        y = y.rename(group.label)
    errors = None if group.errors is None else group.errors.iloc[start:stop, column]
    subject = Subject(y, label=group.label, errors=errors)
    if group.regressors.shape[1] == 0:
        return subject
    return subject._replace(exog=group.regressors.iloc[start:stop], later_exog=group.regressors.iloc[stop:])


def _complete(subject: Subject) -> Subject:
    kept = subject.y.notna()
    if subject.exog is not None:
        kept &= subject.exog.notna().all(axis=1)
    return subject if kept.all() else _with_series(subject, subject.y[kept])


def _with_series(subject: Subject, y: pd.Series) -> Subject:
    return subject._replace(y=y, exog=None if subject.exog is None else subject.exog.loc[y.index])
