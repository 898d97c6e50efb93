namespace Pagetide.Cli.Daemon;

/// <summary>Applies the latest tick's steering, and <c>--confine</c>, off the control thread.</summary>
internal sealed class SteeringWorker(ControlLoop loop, KernelThreadMasks masks, Log log, Action onChanged)
{
    public TimeSpan? Turn()
    {
        Steering steering;
        lock (loop.Gate)
        {
            steering = loop.Controller.Result.Steering;
        }

        (SteeringResult before, bool confines) = (masks.Steered, loop.Settings is { Confine: true, DryRun: false });
        if (masks.Follow(steering, confines ? loop.Machine.Placer.Placement.Cpus : null) is string problem)
        {
            log.TryWrite("confine", Level.Warning, $"cannot confine the kernel's workers: {problem}");
        }

        if (masks.Steered.Error != before.Error || !masks.Steered.Threads.SequenceEqual(before.Threads))
        {
            onChanged();
        }

        return confines || !steering.Cpus.IsEmpty || masks.Steered.HasMoved ? Waits.SteeringRecheck : null;
    }
}
