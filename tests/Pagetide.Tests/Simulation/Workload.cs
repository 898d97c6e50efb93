namespace Pagetide.Tests.Simulation;

/// <summary>A program that goes through a script at a steady rate, a block for each step.</summary>
internal sealed class Workload(long bytesPerSecond, IEnumerator<Block> script)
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
            (DoneBytes, StopAtBytes) =
                script.MoveNext() ? (DoneBytes + Block.Bytes, StopAtBytes) : (DoneBytes, DoneBytes);
        }
    }
}
