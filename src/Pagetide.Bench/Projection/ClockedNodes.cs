namespace Pagetide.Bench.Projection;

/// <summary>
/// Nodes that all replay one measured round, each a different whole number of periods into it and off by
/// its clock's error. Noise that follows the wall clock then coincides between them, and other noise does not.
/// </summary>
internal sealed class ClockedNodes
{
    /// <summary>A round has far fewer periods than this, so more nodes would meet no new noise.</summary>
    public const int MaxSimulated = 256;

    public const double PeriodSeconds = 0.04;

    /// <summary>When each measured step began, and when the last one ended.</summary>
    private readonly double[] _startSeconds;

    private readonly int _periods;

    public ClockedNodes(double[] stepSeconds)
    {
        _startSeconds = new double[stepSeconds.Length + 1];
        for (int step = 0; step < stepSeconds.Length; step++)
        {
            _startSeconds[step + 1] = _startSeconds[step] + stepSeconds[step];
        }

        // The last start must leave a whole step to replay.
        double usableSeconds = stepSeconds.Length > 0 ? _startSeconds[^2] : 0;
        _periods = (int)Math.Min(int.MaxValue, usableSeconds / PeriodSeconds);
    }

    public bool IsLongEnough => _periods >= 2;

    /// <param name="errorSeconds">The clocks are spread evenly up to this far ahead and behind.</param>
    public double MeanStepSeconds(int nodes, double errorSeconds)
    {
        const double Golden = 0.6180339887498949;
        nodes = Math.Min(nodes, MaxSimulated);
        double[] shiftSeconds =
        [
            .. Enumerable.Range(0, nodes).Select(node =>
                (Math.Floor(node * Golden % 1 * _periods) * PeriodSeconds) + (errorSeconds * ((2 * node) + 1) / nodes)),
        ];
        (double seconds, int steps, double lengthSeconds) = (0, 0, _periods * PeriodSeconds);
        for (; seconds < lengthSeconds && steps < _startSeconds.Length; steps++)
        {
            seconds += shiftSeconds.Max(shift => StepSecondsFrom((seconds + shift) % lengthSeconds));
        }

        return seconds / steps;
    }

    // A step that starts partway through a measured one ends as far through the next.
    private double StepSecondsFrom(double seconds)
    {
        int found = Array.BinarySearch(_startSeconds, seconds);
        int step = Math.Min(found >= 0 ? found : ~found - 1, _startSeconds.Length - 3);
        (double start, double next, double after) =
            (_startSeconds[step], _startSeconds[step + 1], _startSeconds[step + 2]);
        return double.Lerp(next, after, next > start ? (seconds - start) / (next - start) : 0) - seconds;
    }
}
