\name{plot.cait}
\alias{plot.cait}
\alias{text.cait}
\alias{report}
\title{Draw the tree, or write the report}
\description{
\code{plot} draws the labelled tree on the current device, and turns a wide one on its side. So
\code{text} has nothing to add, and does nothing. \code{report} writes the whole analysis as one
HTML file, without patient rows. Neither runs Python.
}
\usage{
\method{plot}{cait}(x, main = NULL, sub = NULL, ...)
report(fit, file = "report.html")
}
\arguments{
\item{x, fit}{The result of \code{\link{cait}}.}
\item{main, sub}{A title and a footnote in place of the usual ones, or \code{""} for none.}
\item{file}{The file to write.}
\item{\dots}{Not used.}
}
\value{Invisibly, the fit for \code{plot} and the path for \code{report}.}
\seealso{The example of \code{\link{cait}}.}
