// Brings a cart to rest at a goal through a trmpc server, using only code generated from the proto.
//
//	go generate && go run . 127.0.0.1:50051
package main

//go:generate ./generate

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	pb "example/trmpcv1"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const problem = `
dt 0.05
horizon 30
state x, v
control force in [-1, 1]
param goal = 0
der x = v
der v = force
cost error = (x - goal)^2 + 0.1 * v^2 + 0.01 * force^2
`

// ask sends one request and waits for its answer.
func ask(stream pb.ControllerService_ControlClient, request *pb.ControlRequest) (*pb.ControlResponse, error) {
	_ = stream.Send(request) // If the stream has ended, Recv says why.
	response, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	if refusal := response.GetError(); refusal != nil {
		return nil, status.Error(codes.Code(refusal.Code), refusal.Message)
	}
	if response.GetHandover() != nil {
		return nil, status.Error(codes.Unavailable, "the server is stopping")
	}
	return response, nil
}

func run(address string) error {
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	stream, err := pb.NewControllerServiceClient(connection).Control(ctx)
	if err != nil {
		return err
	}

	opened, err := ask(stream, &pb.ControlRequest{Request: &pb.ControlRequest_Open{Open: &pb.OpenRequest{
		Origin: &pb.OpenRequest_Problem{Problem: &pb.Problem{Text: &pb.Problem_Source{Source: problem}}},
		Values: &pb.Values{Params: map[string]*pb.Array{"goal": {Values: []float64{2}}}},
	}}})
	if err != nil {
		return err
	}
	dt := opened.GetOpen().Problem.Dt

	x, v := 0.0, 0.0
	for range 120 {
		step := &pb.StepRequest{State: []float64{x, v}}
		reply, err := ask(stream, &pb.ControlRequest{Request: &pb.ControlRequest_Step{Step: step}})
		if err != nil {
			return err
		}
		force := reply.GetStep().Control[0]
		x, v = x+dt*(v+0.5*dt*force), v+dt*force
	}
	fmt.Printf("x = %.3f, v = %.3f\n", x, v)

	_, err = ask(stream, &pb.ControlRequest{Request: &pb.ControlRequest_Close{Close: &pb.CloseRequest{}}})
	return err
}

func main() {
	address := "127.0.0.1:50051"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	if err := run(address); err != nil {
		log.Fatal(err)
	}
}
