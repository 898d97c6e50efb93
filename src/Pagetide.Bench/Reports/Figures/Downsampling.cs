using OxyPlot;

namespace Pagetide.Bench.Reports.Figures;

/// <summary>Reduces any number of points to a few for each column of pixels.</summary>
internal static class Downsampling
{
    /// <summary>Keeps each column's lowest and highest point, in their order, so that no spike is lost.</summary>
    public static IEnumerable<DataPoint> Extremes(int count, Func<int, DataPoint> point, int columns)
    {
        foreach (var (start, end) in Columns(count, columns))
        {
            var (lowest, highest) = (start, start);
            for (int index = start + 1; index < end; index++)
            {
                double y = point(index).Y;
                lowest = y < point(lowest).Y ? index : lowest;
                highest = y > point(highest).Y ? index : highest;
            }

            yield return point(Math.Min(lowest, highest));
            if (lowest != highest)
            {
                yield return point(Math.Max(lowest, highest));
            }
        }
    }

    /// <summary>Splits the indexes below a count into runs of about equal length, none of them empty.</summary>
    public static IEnumerable<(int Start, int End)> Columns(int count, int columns)
    {
        int runs = Math.Min(count, columns);
        return Enumerable.Range(0, runs)
            .Select(run => ((int)((long)run * count / runs), (int)((run + 1L) * count / runs)));
    }
}
