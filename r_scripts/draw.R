# Draw a tree with rpart's plot() and text(), on a canvas sized from its words.
# Lengths are in inches. `words$text` has one entry a node, `yes` and `no` one a split.

draw_style <- list(
  points = 10, line = 1 / 6, pad = 0.07, gap = 0.14, margin = 0.15, ink = "grey35",
  answer_cex = 0.85, title_cex = 1.2, note_cex = 0.8,
  longest_side = 190, # PDF viewers stop at 200
  dpi = 300, most_pixels = 3e7, longest_pixels = 3e4 # cairo stops at 32767
)

unknown_colours <- function(colours) {
  Filter(function(x) inherits(try(grDevices::col2rgb(x), silent = TRUE), "try-error"), colours)
}

draw_tree <- function(tree, words, file, kind) {
  fit <- rpart_object(tree)
  size <- with_utf8(on_device(file, kind, 2, 2, measure_tree(fit, words)))
  scale <- min(1, draw_style$longest_side / max(size$width, size$height))
  with_utf8(on_device(file, kind, scale * size$width, scale * size$height, {
    graphics::par(mar = rep(0, 4L), xpd = NA, cex = scale, lwd = scale)
    paint_tree(fit, words, size)
  }))
  NULL
}

# Evaluates `code` on a new device, and gives the user's current device back.
on_device <- function(file, kind, width, height, code) {
  if (!capabilities("cairo")) stop("this R was built without cairo, which drawing needs")
  style <- draw_style
  previous <- grDevices::dev.cur()
  if (kind == "png") {
    dpi <- min(
      style$dpi, style$longest_pixels / max(width, height), sqrt(style$most_pixels / width / height)
    )
    grDevices::png(file, width, height, "in", style$points, res = floor(dpi), type = "cairo")
  } else {
    open <- if (kind == "pdf") grDevices::cairo_pdf else grDevices::svg
    open(file, width, height, pointsize = style$points)
  }
  ours <- grDevices::dev.cur()
  on.exit({
    grDevices::dev.off(ours)
    if (previous > 1L) grDevices::dev.set(previous)
  })
  code
}

text_width <- function(text, ...) graphics::strwidth(text, "inches", ...)

text_height <- function(text, cex = 1) {
  lengths(strsplit(text, "\n", fixed = TRUE)) * draw_style$line * cex
}

wrap_to <- function(text, width, ...) {
  if (is.null(text)) {
    return("")
  }
  paragraphs <- strsplit(text, "\n", fixed = TRUE)[[1L]]
  per_inch <- sum(nchar(paragraphs, "width")) / sum(text_width(paragraphs, ...))
  columns <- ceiling(1.1 * width * per_inch)
  repeat {
    wrapped <- paste(strwrap(paragraphs, columns), collapse = "\n")
    if (!is.finite(columns) || columns < 20 || text_width(wrapped, ...) <= width) break
    columns <- floor(columns * 0.97)
  }
  wrapped
}

# rpart sets leaves one `pitch` apart, and a split at least 1.5 from any other box of its depth.
measure_tree <- function(fit, words) {
  style <- draw_style
  leaf <- fit$frame$var == "<leaf>"
  wide <- text_width(words$text) + 2 * style$pad
  high <- text_height(words$text) + 2 * style$pad
  wide[leaf] <- max(wide[leaf])
  high[leaf] <- max(high[leaf])
  answers <- text_width(c("no", words$yes, words$no), cex = style$answer_cex)
  pitch <- max(wide[leaf], wide[!leaf] / 2, answers) + style$gap
  room <- max(pitch * sum(leaf), if (length(c(words$title, words$note))) 4.5)
  title <- wrap_to(words$title, room, cex = style$title_cex, font = 2L)
  note <- wrap_to(words$note, room, cex = style$note_cex)
  room <- max(room, text_width(title, cex = style$title_cex, font = 2L))
  room <- max(room, text_width(note, cex = style$note_cex))
  rule <- max(0, high[!leaf])
  step <- rule + 3 * style$line
  depth <- floor(log2(max(as.numeric(rownames(fit$frame))) + 0.5))
  above <- style$margin + text_height(title, style$title_cex) + nzchar(title) * style$line
  below <- style$margin + text_height(note, style$note_cex) + nzchar(note) * style$line
  list(
    wide = wide, high = high, pitch = pitch, rule = rule, step = step, depth = depth,
    title = title, note = note, root = above + rule / 2,
    width = room + 2 * style$margin, height = above + depth * step + max(high[leaf]) + below
  )
}

paint_tree <- function(fit, words, size) {
  style <- draw_style
  leaf <- fit$frame$var == "<leaf>"
  node <- as.numeric(rownames(fit$frame))
  # One inch in rpart's coordinates, and the height at which it puts the root.
  ux <- 1 / size$pitch
  uy <- 1 / max(size$depth, 4) / size$step
  root <- (1 + size$depth) / max(size$depth, 4)
  xlim <- (1 + sum(leaf)) / 2 + c(-0.5, 0.5) * size$width * ux
  ylim <- root + (size$root - c(size$height, 0)) * uy
  box <- function(x, y, wide, high, text, fill, border, ...) {
    graphics::rect(
      x - wide / 2 * ux, y - high / 2 * uy, x + wide / 2 * ux, y + high / 2 * uy,
      col = fill, border = border
    )
    graphics::text(x, y, text, ...)
  }
  leaves <- function(x, y, text) {
    dark <- colSums(grDevices::col2rgb(words$fills) * c(0.299, 0.587, 0.114)) < 120
    y <- y + (size$rule - size$high[leaf]) / 2 * uy
    ink <- ifelse(dark & grDevices::col2rgb(words$fills, TRUE)[4L, ] > 127, "white", "black")
    box(x, y, size$wide[leaf], size$high[leaf], text, words$fills, style$ink, col = ink)
  }
  rules <- function(x, y) {
    y <- y[!leaf]
    box(x[!leaf], y, size$wide[!leaf], size$high[!leaf], words$text[!leaf], "white", style$ink)
    children <- match(c(2 * node[!leaf], 2 * node[!leaf] + 1), node)
    box(
      x[children], rep(y, 2L) - size$step / 2 * uy, 0.1, style$line, c(words$yes, words$no),
      "white", NA,
      cex = style$answer_cex, font = 3L
    )
  }

  if (all(leaf)) { # rpart's plot() refuses a tree that is only a root
    graphics::plot.new()
    graphics::plot.window(xlim, ylim, xaxs = "i", yaxs = "i")
    leaves(1, root, words$text)
  } else {
    plot(fit, uniform = TRUE, xlim = xlim, ylim = ylim, xaxs = "i", yaxs = "i")
    fit$functions$text <- function(...) words$text[leaf]
    # text() calls FUN for the splits, half a line up, then for the leaves, half a line down.
    half <- graphics::par("cxy")[2L] / 2
    graphics::text(fit, minlength = 0L, FUN = function(x, y, text, ...) {
      if (length(x) == length(node)) rules(x, y - half) else leaves(x, y + half, text)
    })
  }
  left <- xlim[1L] + style$margin * ux
  edges <- ylim + c(1, -1) * style$margin * uy
  graphics::text(left, edges[2L], size$title, adj = c(0, 1), cex = style$title_cex, font = 2L)
  graphics::text(left, edges[1L], size$note, adj = c(0, 0), cex = style$note_cex, col = "grey20")
}
