using System.Diagnostics;

namespace Pagetide.Harness.Host;

/// <summary>Repeats an act on a thread of its own until disposed, and catches up when it falls behind.</summary>
public sealed class Repeater : IDisposable
{
    private readonly Task _task;
    private volatile bool _isStopping;

    public Repeater(TimeSpan interval, Action act) => _task = Task.Factory.StartNew(
        () =>
        {
            var clock = Stopwatch.StartNew();
            for (var due = interval; !_isStopping; due += interval)
            {
                act();
                Thread.Sleep((int)Math.Max(0, (due - clock.Elapsed).TotalMilliseconds));
            }
        },
        TaskCreationOptions.LongRunning);

    public void Dispose()
    {
        _isStopping = true;
        _task.Wait();
    }
}
