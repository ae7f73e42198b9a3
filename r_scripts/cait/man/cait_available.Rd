\name{cait_available}
\alias{cait_available}
\title{Whether the Python side can be run}
\description{
Looks for the same version of the Python package cait-rbridge. If this is \code{FALSE}, the error
of \code{\link{cait}} gives the command that mends it.
}
\usage{cait_available(python = getOption("cait.python"))}
\arguments{\item{python}{As in \code{\link{cait}}.}}
\value{\code{TRUE} or \code{FALSE}.}
\examples{cait_available()}
