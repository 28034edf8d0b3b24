// Plots on a canvas, in the colours of the page and of the book's figures.
Explorers.plots = (() => {
  "use strict";

  const { add, short, clamp } = Explorers.widgets;
  const [DASHED, DOTTED] = [[6, 4], [2, 3]];

  function ticks({ range: [low, high], log }, most) {
    const multiples = (from, to, step) => {
      const first = Math.ceil(from / step - 1e-9);
      const length = Math.floor(to / step + 1e-9) - first + 1;
      return Array.from({ length }, (_, i) => (first + i) * step);
    };
    if (log) return multiples(Math.log10(low), Math.log10(high), 1).map((power) => 10 ** power);
    const least = (high - low) / most;
    const unit = 10 ** Math.floor(Math.log10(least));
    return multiples(low, high, unit * [1, 2, 5, 10].find((k) => k * unit >= least));
  }

  /** A canvas with axes. Points are [x, y] in the data's units, and colours are palette names. */
  class Plot {
    constructor(stage, description, shape = "") {
      const attributes = { role: "img", "aria-label": description, class: shape };
      this.canvas = add(stage.plots, "canvas", attributes);
      this.pen = this.canvas.getContext("2d");
    }

    /** Clear the canvas and draw the axes, each {range, label, log}. Without labels, a bare map. */
    frame(across, up) {
      const { canvas, pen } = this;
      const { clientWidth: width, clientHeight: height } = canvas;
      const { color, backgroundColor, fontFamily } = getComputedStyle(canvas);
      this.colours = { ...Explorers.palette, ink: color, paper: backgroundColor };
      canvas.width = Math.round(width * devicePixelRatio);
      canvas.height = Math.round(height * devicePixelRatio);
      pen.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(pen, { font: `13px ${fontFamily}`, lineJoin: "round", textBaseline: "middle" });

      const side = Math.min(width, height);
      const [left, right, top, bottom] = across.label
        ? [42, width - 16, 26, height - 38]
        : [1, side - 1, 1, side - 1];
      const scale = ({ range, log }, from, to) => {
        const warp = log ? (x) => Math.log(Math.max(x, 1e-12)) : (x) => x;
        const [low, high] = range.map(warp);
        return (x) => from + ((to - from) * (warp(x) - low)) / (high - low);
      };
      [this.x, this.y] = [scale(across, left, right), scale(up, bottom, top)];
      Object.assign(this, { across, up, box: [left, top, right - left, bottom - top] });
      pen.strokeStyle = this.colours.grey;
      pen.strokeRect(...this.box);
      if (!across.label) return;

      pen.fillStyle = color;
      pen.textAlign = "center";
      for (const x of ticks(across, 6)) {
        pen.fillRect(this.x(x) - 0.5, bottom, 1, 4);
        pen.fillText(short(x), this.x(x), bottom + 13);
      }
      pen.fillText(across.label, (left + right) / 2, bottom + 30);
      pen.textAlign = "right";
      for (const y of ticks(up, Math.min(6, (bottom - top) / 20))) {
        pen.fillRect(left - 4, this.y(y) - 0.5, 4, 1);
        pen.fillText(short(y), left - 6, this.y(y));
      }
      pen.textAlign = "left";
      pen.fillText(up.label, 2, 9);
    }

    /** Run `paint` with the pen set to `style`, and kept inside the axes. */
    #inside(colour, { alpha = 1, width = 2, dash = [] }, paint) {
      const { pen } = this;
      const ink = this.colours[colour];
      pen.save();
      pen.beginPath();
      pen.rect(...this.box);
      pen.clip();
      Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: width });
      pen.globalAlpha = alpha;
      pen.setLineDash(dash);
      pen.beginPath();
      paint(pen);
      pen.restore();
    }

    #trace(points) {
      for (const [x, y] of points) this.pen.lineTo(this.x(x), clamp(this.y(y), -1e4, 1e4));
    }

    line(points, colour, style = {}) {
      this.#inside(colour, style, (pen) => {
        this.#trace(points);
        pen.stroke();
      });
    }

    /** A thin line right across the plot, at the given x or y. */
    rule({ x, y }) {
      const ends = [0, 1].map((end) => [x ?? this.across.range[end], y ?? this.up.range[end]]);
      this.line(ends, "grey", { width: 1 });
    }

    tint(polygon, colour) {
      this.#inside(colour, { alpha: 0.17 }, (pen) => {
        this.#trace(polygon);
        pen.fill();
      });
    }

    /** Many small marks at once, each a "disc", a "ring" or a "square". */
    marks(points, colour, shape, radius) {
      this.#inside(colour, { width: radius / 1.8 }, (pen) => {
        for (const point of points) {
          const [x, y] = [this.x(point[0]), this.y(point[1])];
          pen.beginPath();
          if (shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
          else pen.arc(x, y, shape === "ring" ? 0.8 * radius : radius, 0, 2 * Math.PI);
          if (shape === "ring") pen.stroke();
          else pen.fill();
        }
      });
    }

    /** An arrow of fixed length at a point, in the direction (dx, dy). */
    arrow([x, y], [dx, dy], colour, width = 1) {
      this.#inside(colour, { width }, (pen) => {
        pen.translate(this.x(x), this.y(y));
        pen.rotate(Math.atan2(this.y(y + dy) - this.y(y), this.x(x + dx) - this.x(x)));
        pen.stroke(new Path2D("M-5 0 H5 M1 -3 L5 0 L1 3"));
      });
    }

    /** A circle, which may overlap the axes. For an equilibrium, filled means stable. */
    dot([x, y], colour, { filled = true, radius = 5 } = {}) {
      const { pen, colours } = this;
      pen.beginPath();
      pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
      pen.fillStyle = colours[filled ? colour : "paper"];
      Object.assign(pen, { strokeStyle: colours[colour], lineWidth: 1.5 });
      pen.fill();
      pen.stroke();
    }

    /** Words centred on a point, with a halo that keeps them legible over lines. */
    text([x, y], words) {
      this.#write(words, this.x(x), this.y(y), "center");
    }

    /** Words at the top right, above the axes. */
    title(words) {
      const right = this.box[0] + this.box[2];
      const fits = this.pen.measureText(`${this.up.label}  ${words}`).width < right;
      // On a narrow plot the axis's label leaves no room, so the words drop inside.
      this.#write(words, fits ? right : right - 3, fits ? 9 : this.box[1] + 10, "right");
    }

    /** A key of [words, colour, dash], in a row at the top right. */
    key(...entries) {
      const { pen } = this;
      let x = this.box[0] + this.box[2] + 14;
      for (const [words, colour, dash = []] of entries.reverse()) {
        this.#write(words, x, 9, "right");
        x -= pen.measureText(words).width + 26;
        Object.assign(pen, { strokeStyle: this.colours[colour], lineWidth: 2 });
        pen.setLineDash(dash);
        pen.stroke(new Path2D(`M${x + 8} 9 h15`));
        pen.setLineDash([]);
      }
    }

    #write(words, x, y, textAlign) {
      const { ink, paper } = this.colours;
      Object.assign(this.pen, { textAlign, fillStyle: ink, strokeStyle: paper, lineWidth: 3 });
      this.pen.strokeText(words, x, y);
      this.pen.fillText(words, x, y);
    }

    /** The point under a pointer, on linear axes, brought inside them. */
    #pointed({ offsetX, offsetY }) {
      const [left, top, width, height] = this.box;
      const along = ({ range: [low, high] }, part) => low + (high - low) * clamp(part, 0, 1);
      return [
        along(this.across, (offsetX - left) / width),
        along(this.up, 1 - (offsetY - top) / height),
      ];
    }

    /** Call `choose(point)` on a click or a tap. */
    onPick(choose) {
      this.canvas.classList.add("pickable");
      this.canvas.addEventListener("click", (event) => choose(this.#pointed(event)));
    }

    /** Tie the horizontal axis to a slider. A finger that moves up or down still scrolls. */
    drags(slider) {
      const follow = ([x]) => slider.set(x);
      let pressedAt;
      this.onPick(follow);
      this.canvas.addEventListener("pointerdown", (event) => (pressedAt = event.offsetX));
      this.canvas.addEventListener("pointermove", (event) => {
        if (!event.buttons) pressedAt = undefined;
        if (!(Math.abs(event.offsetX - pressedAt) > 8)) return;
        pressedAt = Infinity; // A drag has begun, so from now on any movement counts.
        follow(this.#pointed(event));
      });
    }
  }

  /** Draw rows of [time, males, females], as the book's figures do. */
  function drawSexes(plot, rows) {
    plot.line(rows.map(([t, males]) => [t, males]), "males");
    plot.line(rows.map(([t, , females]) => [t, females]), "females", { dash: DASHED });
    plot.key(["males", "males"], ["females", "females", DASHED]);
  }

  const fateColour = (lives) => (lives ? "survival" : "extinction");

  return { Plot, drawSexes, fateColour, DASHED, DOTTED };
})();
