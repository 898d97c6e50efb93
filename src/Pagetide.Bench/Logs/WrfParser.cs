namespace Pagetide.Bench.Logs;

/// <summary>Turns the lines of a WRF <c>rsl</c> log into one series for each domain.</summary>
/// <remarks>
/// A step's time includes its nests' steps and its file I/O, and those lines come first. So the log is a tree in
/// post-order, and a stack recovers each line's parent without the namelist.
/// </remarks>
internal sealed class WrfParser
{
    private readonly SortedDictionary<int, Domain> _domains = [];
    private readonly Stack<(WrfLine Line, bool Startup)> _unclaimed = [];
    private int _timingLines;
    private int _brokenLines;
    private int _overflowedSteps;
    private int _segments;
    private bool _segmentHasSteps;
    private bool _adaptive;
    private bool _finished;

    /// <summary>True when the line was WRF's.</summary>
    public bool Add(ReadOnlySpan<char> text)
    {
        if (text.Contains("SUCCESS COMPLETE WRF", StringComparison.Ordinal))
        {
            _finished = true;
        }
        else if (text.StartsWith("taskid:"))
        {
            StartSegment();
        }
        else if (!text.Contains("Timing", StringComparison.Ordinal))
        {
            return false;
        }
        else if (WrfLine.TryParse(text.ToString(), out var line))
        {
            LoggedSeries.ThrowIfAboveLimit(++_timingLines);
            Add(line);
        }
        else if (text.Contains("Timing for main", StringComparison.Ordinal)
            || !text.TrimEnd('.').EndsWith("elapsed seconds"))
        {
            _brokenLines++;
        }

        return true;
    }

    public StepLog? Finish()
    {
        var series = _domains.Where(pair => pair.Value.Steps > 0)
            .Select(pair => pair.Value.ToSeries(pair.Key)).ToList();
        return series.Count == 0 ? null : new StepLog(StepLog.Wrf, series, series[0], [.. Notes()]);
    }

    private void Add(WrfLine line)
    {
        switch (line.Kind)
        {
            case WrfLineKind.Step:
                AddStep(line);
                break;
            case WrfLineKind.RestartOutput:
                _unclaimed.Push((line with { Domain = 1 }, false));
                break;
            case WrfLineKind.OtherIo:
                _unclaimed.Push((line, false));
                break;
            default:
                // Input falls in no step, or in the step that opens a nest, which counts as start-up.
                break;
        }
    }

    private void AddStep(WrfLine step)
    {
        if (!_domains.TryGetValue(step.Domain, out var domain))
        {
            _domains[step.Domain] = domain = new Domain();
        }

        if (step.ModelTime < domain.LastModelTime)
        {
            StartSegment();
        }

        bool startup = domain.LastModelTime is null;
        double own = step.Seconds;
        while (_unclaimed.TryPeek(out var inner) && Includes(step, inner.Line))
        {
            _unclaimed.Pop();
            own -= inner.Line.Seconds;
            startup |= inner.Startup;
        }

        if (step.Domain > 1)
        {
            _unclaimed.Push((step, startup));
        }

        _segments += _segmentHasSteps ? 0 : 1;
        _overflowedSteps += double.IsNaN(step.Seconds) ? 1 : 0;
        (_segmentHasSteps, _finished) = (true, false);
        _adaptive |= step.Adaptive;
        domain.Add(step, own, startup);
    }

    // A nest has a higher number than its parent and never runs ahead of it; a sibling that ran first does.
    // Model time is printed in whole seconds, hence the one second's grace.
    private static bool Includes(WrfLine step, WrfLine earlier) => earlier.Kind == WrfLineKind.Step
        ? earlier.Domain > step.Domain && earlier.ModelTime <= step.ModelTime + 1
        : earlier.Domain >= step.Domain;

    private void StartSegment()
    {
        _segmentHasSteps = false;
        _unclaimed.Clear();
        foreach (var domain in _domains.Values)
        {
            domain.LastModelTime = null;
        }
    }

    private IEnumerable<string> Notes()
    {
        if (!_finished)
        {
            yield return "The log stops before SUCCESS COMPLETE WRF: the run was cut off, or is still going.";
        }

        if (_brokenLines > 0)
        {
            yield return "Timing lines left out because they are cut off or mixed with other output: " +
                $"{_brokenLines:N0}.";
        }

        if (_overflowedSteps > 0)
        {
            yield return "Steps left out because WRF printed asterisks for their time (10,000 s or more): " +
                $"{_overflowedSteps:N0}.";
        }

        if (_segments > 1)
        {
            yield return $"The log holds {_segments:N0} runs (restarts, or the tail of an older log). All are counted.";
        }

        if (_adaptive)
        {
            yield return "The time step is adaptive, so equal counts of steps need not cover equal model time.";
        }
    }

    private sealed class Domain
    {
        private readonly List<double> _afterStartupSeconds = [];
        private readonly List<double> _ownSeconds = [];
        private decimal _totalSeconds;

        public long Steps { get; private set; }

        public long? LastModelTime { get; set; }

        public void Add(WrfLine step, double own, bool startup)
        {
            LastModelTime = step.ModelTime;
            if (double.IsNaN(step.Seconds))
            {
                return;
            }

            Steps++;
            _totalSeconds += (decimal)step.Seconds;
            if (!startup && !double.IsNaN(own))
            {
                _afterStartupSeconds.Add(step.Seconds);
                _ownSeconds.Add(Math.Max(0, Math.Round(own, 9)));
            }
        }

        public LoggedSeries ToSeries(int number) => new($"d{number:00}", Steps, (double)_totalSeconds)
        {
            AfterStartupSeconds = [.. _afterStartupSeconds],
            OwnSeconds = [.. _ownSeconds],
        };
    }
}
