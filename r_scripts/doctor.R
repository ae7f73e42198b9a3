# The version of a package that loads, else nothing.
loaded_version <- function(name) {
  if (has_package(name)) unname(getNamespaceVersion(name)) else character()
}
