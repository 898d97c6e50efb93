namespace Pagetide.Cli.Reclaim;

/// <summary>The time that <c>reclaim</c> has, counted from its start.</summary>
/// <param name="timeout">Null for as long as it takes.</param>
internal sealed class Deadline(TimeSpan? timeout)
{
    private readonly TimeSpan _start = Clock.Now;

    public TimeSpan Elapsed => Clock.Now - _start;

    public TimeSpan Left => Times.Max(default, timeout - Elapsed ?? TimeSpan.MaxValue);

    public bool HasPassed => Left == TimeSpan.Zero;

    public string Complaint => $"the timeout of {Units.FormatDuration(timeout ?? default)} ran out; raise --timeout";

    /// <summary>
    /// Runs work that may block in the kernel. If time runs out it is left behind, and this is false.
    /// </summary>
    public bool TryRun(Action work, Action? showProgress = null)
    {
        Thread thread = new(() => work()) { IsBackground = true };
        for (thread.Start(); !thread.Join(Times.Min(Left, Waits.Progress)); showProgress?.Invoke())
        {
            if (HasPassed)
            {
                return false;
            }
        }

        return true;
    }
}
