using OxyPlot.Axes;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>
/// A logarithmic axis with ticks at 1, 2 and 5 times a power of ten, or fewer where those would crowd.
/// </summary>
internal sealed class RoundLogAxis : LogarithmicAxis
{
    private static readonly double[][] Choices = [[1, 1.5, 2, 3, 4, 5, 7], [1, 2, 5], [1, 3], [1]];

    public override void GetTickValues(
        out IList<double> majorLabelValues, out IList<double> majorTickValues, out IList<double> minorTickValues)
    {
        double pixels = Math.Abs(Transform(ActualMaximum) - Transform(ActualMinimum));
        int room = Math.Max(3, (int)(1.5 * pixels / IntervalLength));
        var ticks = Choices.Select(Ticks).FirstOrDefault(choice => choice.Count <= room) ?? Ticks([1]);
        int stride = (ticks.Count + room - 1) / room;
        majorLabelValues = majorTickValues = [.. ticks.Where((_, index) => (ticks.Count - 1 - index) % stride == 0)];
        minorTickValues = [];
    }

    private List<double> Ticks(double[] multiples)
    {
        int first = (int)Math.Floor(Math.Log10(ActualMinimum));
        return
        [
            .. Enumerable.Range(first, (int)Math.Ceiling(Math.Log10(ActualMaximum)) - first + 1)
                .SelectMany(power => multiples.Select(multiple => multiple * Math.Pow(10, power)))
                .Where(tick => tick >= ActualMinimum * 0.999 && tick <= ActualMaximum * 1.001),
        ];
    }
}
