namespace Pagetide.Tests.Simulation;

/// <summary>A program that does something to one block after another, at a steady rate.</summary>
internal sealed class Workload(long bytesPerSecond, Action touchBlock)
{
    private double _creditBytes;

    public long DoneBytes { get; private set; }

    public long StopAtBytes { get; set; } = long.MaxValue;

    public bool HasStopped => DoneBytes >= StopAtBytes;

    public void Stop() => StopAtBytes = DoneBytes;

    public void Step(double seconds)
    {
        _creditBytes += HasStopped ? 0 : bytesPerSecond * seconds;
        for (; _creditBytes >= Block.Bytes && !HasStopped; _creditBytes -= Block.Bytes)
        {
            touchBlock();
            DoneBytes += Block.Bytes;
        }
    }
}
